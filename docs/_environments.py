"""A page for each environment, from its docstrings and from the environment itself."""

import re
import runpy
from pathlib import Path

import gymnasium as gym
from matplotlib.image import imsave

from subenv import InputError
from subenv._agent_building.spec import agent_spec_of, built_in_agents
from subenv.cli.api_reference import subjects, topic
from subenv.envs import ENVIRONMENTS

prose = runpy.run_path(Path(__file__).with_name("_reference.py"))["prose"]

SECTIONS = {
    "Action: ": "Action space",
    "Observation: ": "Observation space",
    "Reward: ": "Rewards",
    "Info: ": "Information",
    "(?=The episode (is truncated|terminates))": "Episode end",
}
STEPS_IN_PICTURE = 3
MARGIN = 10
MANUAL_PAGES = {
    "online ranking": "ranking",
    "slates": "slates",
    "SlateClicks-v0": "bandits",
    "SlateSessions-v0": "bandits",
    "SlateFitted-v0": "trust",
    "Slates-v0": "users",
    "interactive cover": "interactive",
    "conversation": "conversation",
    "noisy selection": "noisy",
    "shortlists": "shortlist",
}
"""The manual's page about each family, and about an environment that has another."""


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def cell(text):
    return re.sub(r"(?<!\\)\|", r"\\|", prose(text))


def space(found):
    if isinstance(found, gym.spaces.Box):
        return f"`Box({found.low.min():g}, {found.high.max():g}, {found.shape}, {found.dtype})`"
    if isinstance(found, gym.spaces.MultiDiscrete) and len(set(found.nvec)) == 1:
        return f"`MultiDiscrete([{found.nvec[0]}] * {len(found.nvec)})`"
    return f"`{found}`"


def overview(id_, env):
    rows = [["Import", f'`gymnasium.make("{id_}")`'], ["Action", space(env.action_space)]]
    rows += [[f"Observation `{key}`", space(part)] for key, part in env.observation_space.items()]
    rows.append(["Vector form", "native" if ENVIRONMENTS[id_].vector else "Gymnasium's own"])
    return table(["With the defaults", ""], rows)


def sections(text):
    """Sort a docstring's paragraphs under Gymnasium's headings."""
    found = {title: [] for title in ["Description", *SECTIONS.values()]}
    for paragraph in text.split("\n\n"):
        start = next((start for start in SECTIONS if re.match(start, paragraph)), None)
        body = paragraph
        if start:
            body = re.sub(f"^{start}", "", paragraph)
            body = body[0].upper() + body[1:]
        found[SECTIONS.get(start, "Description")].append(prose(body))
    return {title: "\n\n".join(parts) for title, parts in found.items() if parts}


def fitting_agents(env):
    """Yield the agents that can be built for the default task, with no option."""
    for name, kind in sorted(built_in_agents().items()):
        try:
            agent_spec_of(kind).build(env, seed=0)
        except (InputError, TypeError):
            continue
        yield f"`{name}`" + " (an oracle)" * kind.needs_oracle


def picture(env):
    observation, _ = env.reset(seed=0)
    agent = built_in_agents()["RandomAgent"](env.unwrapped.task, seed=0)
    for _ in range(STEPS_IN_PICTURE):
        observation, _, terminated, truncated, _ = env.step(agent.act(observation))
        if terminated or truncated:
            break
    frame = env.render()
    rows, columns = (frame < 255).any(axis=2).nonzero()
    return frame[: rows.max() + MARGIN, : columns.max() + MARGIN]


def page(id_, env):
    name, found = id_.removeprefix("subenv/"), topic(id_, subjects()[id_])
    options = [[f"`{o.name}`", f"`{o.default}`", cell(o.meaning)] for o in found.options]
    members = [[f"`{member}`", cell(text)] for member, text in found.members.items()]
    parts = sections(found.text) | {
        "Arguments": table(["Option", "Default", "Meaning"], options),
        "Task and metrics": table(["Name", "Meaning"], members),
        "Agents": f"These fit it with its defaults: {', '.join(fitting_agents(env))}. "
        "Others [of its family](../reference/agents.md) may fit with other options.",
    }
    summary = ENVIRONMENTS[id_].summary
    manual = MANUAL_PAGES.get(name) or MANUAL_PAGES[ENVIRONMENTS[id_].family]
    top = [
        f"# {name}",
        f"{summary[0].upper()}{summary[1:]}. For examples and results, see [](../{manual}.md).",
        f"![What render() shows]({name}.png)",
        "The picture is `render()`, after a few random steps on the default data.",
        overview(id_, env),
    ]
    return "\n\n".join([*top, *(f"## {title}\n\n{text}" for title, text in parts.items())]) + "\n"


def write_pages(folder):
    folder.mkdir(exist_ok=True)
    for id_ in ENVIRONMENTS:
        name = id_.removeprefix("subenv/")
        with gym.make(id_, render_mode="rgb_array") as env:
            imsave(folder / f"{name}.png", picture(env))
            (folder / f"{name}.md").write_text(page(id_, env), "utf-8")
