"""The two games of `subenv play`."""

import copy
import re
import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import at
from .._text import ORACLE_MARK, counted, figure
from .._types import Ints
from ..envs.interactive.env import InteractiveEnvironment
from ..envs.interactive.task import TableTask
from ..envs.slates.task import SlateTask, leading_topics
from ..experiment.recipes import AgentRecipe
from .terminal import ask, say

_MENU = 25


def answer_questions(env: InteractiveEnvironment, recipe: AgentRecipe) -> None:
    """The person is the user: each answer is put in the oracle just before it is read."""
    task, agent = env.task, recipe.build(env, 0)
    twenty, names = isinstance(task, TableTask), np.array(task.hypothesis_names, object)
    say("Think of one item." if twenty else "Say whether you like each item.")
    say("Answer y or n, or q to quit.")
    observation, info = env.reset(seed=0)
    agent.reset(observation, info)
    asked = 0
    dialogue: Any = task.start()
    while not task.is_covered(dialogue) and asked < task.n_items:
        question, asked = agent.act(observation), asked + 1
        prompt = f"\n{asked}. {task.item_names[question]}? "
        env.oracle.responses[question] = _response(prompt, task.response_names)
        observation, reward, *_, info = env.step(question)
        dialogue.add(question, info["response"])
        agent.observe(question, observation, reward, info)
        left = names[dialogue.waiting()].tolist()
        say(f"{len(left):,} {'left' if twenty else 'tastes still to serve'}{_some(left, 3)}")
    left = names[dialogue.standing()].tolist()
    say(f"\nDone after {counted(asked, 'question')}.")
    if not left:
        say(f"Your answers fit no {'item' if twenty else 'taste group'} in the data.")
    elif twenty:
        say(f"{'It is' if len(left) == 1 else 'It is one of these'}{_some(left, _MENU)}")
        say("If yours is not there, it is not in the data, or the data would answer otherwise.")
    elif task.is_covered(dialogue):
        closest = names[np.argsort(dialogue.distances, kind="stable")]
        say(f"Every taste that is still plausible has been served. The closest: {closest[0]}")
    else:
        say("The questions ran out before every plausible taste was served.")


def _some(names: Sequence[str], most: int) -> str:
    return f": {'; '.join(names[:most])}{'; ...' * (len(names) > most)}" if names else ""


def _response(prompt: str, responses: Sequence[str]) -> int:
    while True:
        text = ask(prompt).casefold()
        for code, name in enumerate(responses):
            if text in (name, name[0] if name.isalpha() else name):
                return code
        say(f"Please answer {' or '.join(reversed(responses))}.")


def choose_lists(env: Any, recipe: AgentRecipe, seed: int | None) -> None:
    """The person and the agent meet the same users, in two copies of the environment."""
    task, twin, seed = env.task, copy.deepcopy(env), secrets.randbits(32) if seed is None else seed
    agent, slates = recipe.build(twin, seed), isinstance(task, SlateTask)
    rival = type(agent).__name__ + ORACLE_MARK * recipe.needs_oracle
    unit = "clicks; more is better" if slates else "items shown until covered; fewer is better"
    _show(
        task, np.argsort(-task.topics.sum(axis=1), kind="stable") if slates else range(task.n_items)
    )
    say(f"\nType up to {task.k} numbers, best first. A word searches, an empty line repeats your")
    say(f"list, and q quits. You face {rival}. The score counts {unit}.")
    env.reset(seed=seed)
    observation, info = twin.reset(seed=seed)
    agent.reset(observation, info)
    totals, items = np.zeros(2), None
    for round_ in range(1, task.rounds + 1):
        context = f", context {observation['context'].argmax()}" if "context" in observation else ""
        items = _list(f"\nRound {round_} of {task.rounds}{context}> ", task, items)
        yours = env.step(np.pad(items, (0, task.k - len(items)), "edge"))[1]
        with at(rival):
            observation, theirs, *_, info = twin.step(action := agent.act(observation))
        agent.observe(action, observation, theirs, info)
        totals += np.abs([yours, theirs])
        say("\n".join(env.picture().splitlines()[1 : len(items) + 1]))
        say(
            f"You: {abs(yours):g}, {totals[0]:g} in all. "
            f"{rival}: {abs(theirs):g}, {totals[1]:g} in all."
        )
    means = [figure(total / task.rounds) for total in totals]
    say(f"\nA round, you averaged {means[0]} and {rival} {means[1]} ({unit}).")
    say(f"Its last list{_some([task.item_names[item] for item in action], 5)}")


def _list(prompt: str, task: Any, last: Ints | None) -> Ints:
    while True:
        words = re.findall(r"[^\s,;]+", text := ask(prompt))
        if not words and last is not None:
            return last
        if words and not all(re.fullmatch(r"-?[0-9]{1,9}", word) for word in words):
            wanted = text.casefold().lstrip("?/")
            _show(task, [i for i in range(task.n_items) if wanted in _label(task, i).casefold()])
            continue
        items = np.array(words, np.int64) - 1
        if (
            0 < len(set(items)) == len(items) <= task.k
            and 0 <= min(items) <= max(items) < task.n_items
        ):
            return items
        say(f"Please type 1 to {task.k} different numbers, each from 1 to {task.n_items}.")


def _show(task: Any, items: Any) -> None:
    for item in items[:_MENU]:
        say(f"{item + 1:6}  {_label(task, item)}")
    if len(items) > _MENU:
        say(f"        ... and {len(items) - _MENU:,} more")
    elif not len(items):
        say("Nothing has that in its name. Type numbers, or another word to search.")


def _label(task: Any, item: int) -> str:
    topics = f"  [{leading_topics(task, task.topics[item])}]" if isinstance(task, SlateTask) else ""
    return f"{task.item_names[item]}{topics}"
