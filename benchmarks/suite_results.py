"""Run our agents on the suite, and write docs/results.md.

python benchmarks/suite_results.py [FOLDER]

It needs PyTorch, and ml-latest-small in SUBENV_TEST_DATA. Without that data it prints the synthetic
half, and leaves the page alone. Finished parts are kept in FOLDER, by default a temporary one that
the next run finds: delete it after a change to an agent, a task or docs/ppo.py.
"""

import json
import math
import platform
import runpy
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import torch

import subenv
from subenv import suite
from subenv._agent_building.spec import built_in_agents
from subenv.suite.scoring import BASELINE, REFERENCE, run_suite
from subenv.suite.tasks import BY_NAME

from _timing import films

DOCS = Path(__file__).parents[1] / "docs"
PPO = runpy.run_path(str(DOCS / "ppo.py"))
SEEDS = (0, 1, 2)
SYNTHETIC = "synthetic"
REAL = "ml-latest-small"
PPO_TASKS = ("questions-v0", "question-costs-v0")
ROLLOUT_CANDIDATES = 32

INTRODUCTION = """\
# Results on the suite

These are our agents' results on [the suite](suite.md), with their default options. A task's
baseline scores 0 and its reference 1. A score is followed by its paired 95% interval, as
`suite.score` gives it, unless that has no width. `python benchmarks/suite_results.py` writes this
page.

A built-in agent that is absent from a table cannot play that task. An *oracle* knows the truth.
"""

METHOD = """\
The bound rule, the rollout and a trained PPO policy each play every row, and none chooses at
random, so their means are exact. No row is held out: the task is to plan in a known game.

- **Bound rule** is myopic, and uses `remaining`. It asks the question that leaves the least sum,
  over the two answers, of $n \\max(1, \\log_2(n / \\text{{remaining}}))$ for $n$ rows. An answer
  that ends the game counts 0.
- **Rollout** tries that rule's {candidates} best questions, plays each out by the rule on all the
  rows left, and asks the cheapest.
- **PPO** is [one file to copy](ppo.py): `python docs/ppo.py --seed 0`. Its logits are an MLP's
  output plus a learned weight times `balance`, so it starts as the rule that asks the most even
  question. Unlike the other two, it never reads `task.answers`. Its settings were chosen on the
  synthetic films, with other seeds, and for `questions-v0` alone.

| PPO's {steps:,} steps | Seconds of CPU for each seed, on one {machine} core |
|---|---|
{training}
"""


class Remembering(subenv.Agent):
    """An agent whose question depends on the answers alone, and so is worked out once for each."""

    def __init__(self, task, seed=None):
        super().__init__(task, seed)
        self._questions = {}

    def act(self, observation):
        key = observation["answers"].tobytes()
        if key not in self._questions:
            self._questions[key] = self.choose(observation)
        return self._questions[key]


class Trained(Remembering):
    """Asks what `TrainedPolicy` would, with one pass of the network for each state."""

    def __init__(self, task, seed=None, *, policy):
        super().__init__(task, seed)
        self._policy = policy

    def choose(self, observation):
        return self._policy.predict(observation, observation["action_mask"] == 1)


class BoundRule(Remembering):
    """A myopic rule: asks the question that leaves the least lower bound on the questions to come.

    n rows need at least n max(1, log2(n / remaining)) in all, and none if n <= remaining.
    """

    def choose(self, observation):
        answers = observation["answers"]
        asked = answers >= 0
        agrees = (self.task.answers[:, asked] == answers[asked]).all(axis=1)
        return self.question_for(self.task.answers[agrees])

    def question_for(self, rows):
        return int(self.ranked(rows)[0])

    def ranked(self, rows):
        """Return the questions that split these rows, from the best by the rule."""
        yes = rows.sum(axis=0, dtype=np.int32)
        no = len(rows) - yes
        order = np.lexsort((abs(yes - no), self.bound(yes) + self.bound(no)))
        return order[np.minimum(yes, no)[order] > 0]

    def bound(self, n):
        remaining = self.task.remaining
        return np.where(n > remaining, n * np.log2(np.maximum(n / remaining, 2)), 0)


class Rollout(BoundRule):
    """One step of rollout: tries the rule's best few questions, each followed by the rule."""

    def question_for(self, rows):
        candidates = self.ranked(rows)[:ROLLOUT_CANDIDATES]
        return int(min(candidates, key=lambda question: self.total_after(rows, question)))

    def total_after(self, rows, question):
        said_yes = rows[:, question]
        return self.total(rows[said_yes]) + self.total(rows[~said_yes])

    def total(self, rows):
        """Return how many questions the rule asks, summed over these rows."""
        if len(rows) <= self.task.remaining:
            return 0
        ranked = self.ranked(rows)
        return len(rows) + self.total_after(rows, ranked[0]) if len(ranked) else 0


def trained(task, seed, source, data, folder):
    """Return PPO's policy, and the seconds of CPU that its training took."""
    path = folder / f"ppo-{task}-{source}-{seed}.pt"
    if not path.exists():
        started = time.process_time()
        policy = PPO["train"](task, seed, data)
        torch.save((policy.state_dict(), time.process_time() - started), path)
    weights, seconds = torch.load(path, weights_only=True)
    policy = PPO["Policy"](suite.make(task, data=data).unwrapped.task)
    policy.load_state_dict(weights)
    return policy, seconds


def measured(task, source, data, folder):
    """Return a task's results by agent: the mean, the score and the ends of its interval."""
    path = folder / f"{task}-{source}.json"
    if not path.exists():
        print(f"running {task} on {source}", file=sys.stderr, flush=True)
        ends = BY_NAME[task].baseline, BY_NAME[task].reference
        agents = {f"`{name}`": name for name in sorted(built_in_agents()) if name not in ends}
        del agents["`TrainedPolicy`"]
        if task == "questions-v0":
            agents |= {"Bound rule": BoundRule, "Rollout": Rollout}
        for seed in SEEDS if task in PPO_TASKS else ():
            policy, _ = trained(task, seed, source, data, folder)
            agents[f"PPO, seed {seed}"] = {"type": Trained, "policy": policy}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* can play none of these tasks")
            board = run_suite(agents, [task], data, out=None, jobs=1)
        for _, agent, kind, reason in board.omissions:
            if kind not in ("unfit", "unscaled"):
                raise RuntimeError(f"{task}, {agent}: {reason}")
        results = {row.agent: (row.mean, row.score, row.ci_low, row.ci_high) for row in board.rows}
        path.write_text(json.dumps(results))
    return json.loads(path.read_text())


def cells(result):
    mean, score, low, high = result
    if math.isnan(score):
        return [f"{mean:.3f}", "none"]
    if math.isclose(low, high, abs_tol=1e-9):
        return [f"{mean:.3f}", f"{score:z.2f}"]
    return [f"{mean:.3f}", f"{score:z.2f} ({low:z.2f} to {high:z.2f})"]


def table_row(values):
    return f"| {' | '.join(values)} |"


def label(agent, task):
    role = {BASELINE: ", the baseline", REFERENCE: ", the reference"}.get(agent, "")
    name = {BASELINE: task.baseline, REFERENCE: task.reference}.get(agent, agent.strip("`"))
    if name not in built_in_agents():
        return agent
    return f"`{name}`{' (oracle)' if built_in_agents()[name].needs_oracle else ''}{role}"


def section(task, sources, folder):
    definition = BY_NAME[task]
    if definition.is_synthetic:
        sources = {SYNTHETIC: None}
    results = {source: measured(task, source, data, folder) for source, data in sources.items()}
    header = ["Agent"]
    for source in sources:
        header += [f"`{definition.metric}`, {source}", "Score"]
    lines = [f"## `{task}`", "", table_row(header), "|---" * len(header) + "|"]
    best_first = sorted(results[SYNTHETIC], key=lambda agent: -results[SYNTHETIC][agent][1])
    for agent in best_first:
        row = [label(agent, definition)]
        for by_agent in results.values():
            row += cells(by_agent[agent]) if agent in by_agent else ["out of reach", "none"]
        lines.append(table_row(row))
    if any(math.isnan(by_agent[BASELINE][1]) for by_agent in results.values()):
        lines += ["", "There is no score where the reference is out of reach or not clearly ahead."]
    return "\n".join(lines) + "\n"


def method(sources, folder):
    rows = []
    for source, data in sources.items():
        seconds = [trained("questions-v0", seed, source, data, folder)[1] for seed in SEEDS]
        rows.append(table_row([source, ", ".join(f"{each:.0f}" for each in seconds)]))
    return METHOD.format(
        candidates=ROLLOUT_CANDIDATES,
        steps=PPO["STEPS"],
        machine=platform.machine(),
        training="\n".join(rows),
    )


def page(sources, folder):
    parts = [INTRODUCTION]
    for task in suite.TASKS:
        parts.append(section(task, sources, folder))
        if task == "questions-v0":
            parts.append(method(sources, folder))
    return "\n".join(parts)


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else Path(tempfile.gettempdir(), "subenv-results"))
    folder.mkdir(parents=True, exist_ok=True)
    if films() is None:
        print(page({SYNTHETIC: None}, folder))
    else:
        text = page({SYNTHETIC: None, REAL: films()}, folder)
        (DOCS / "results.md").write_text(text, "utf-8")
