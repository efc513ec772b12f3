"""Run agents beside each task's baseline and reference, and put them on that scale."""

import copy
import math
import os
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import pandas as pd

from .._agent_building.spec import AgentSpec, Env, agent_spec_of
from .._utils import checks as check
from .._utils.errors import InputError, RunError, at, warn
from ..data.catalogue import Catalogue
from ..data.loading import Data, load
from ..envs import ENVIRONMENTS
from ..experiment.comparison import agent_tables, compare
from ..experiment.env_config import MISFITS, first_step
from ..experiment.keys.bytecode import UserCode
from ..report.tables import runs_of
from ..results.runs import Runs
from ..results.statistics import Scores, advantage, interval
from .tasks import BY_NAME, TASKS, SuiteTask

BASELINE = "(baseline)"
REFERENCE = "(reference)"


class Row(NamedTuple):
    """An agent's result on a task. Where the task has no scale, the last three are NaN."""

    task: str
    agent: str
    metric: str
    mean: float
    score: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan


class Omission(NamedTuple):
    """Why an agent has no score on a task. `kind` is "unfit", "data", "failed" or "unscaled"."""

    task: str
    agent: str
    kind: str
    reason: str


@dataclass
class Scoreboard:
    """The rows of a run of the suite, with the baselines' and references' among them."""

    rows: list[Row] = field(default_factory=list)
    omissions: list[Omission] = field(default_factory=list)
    sources: dict[str, str] = field(default_factory=dict)

    def players_rows(self) -> list[Row]:
        return [row for row in self.rows if row.agent not in (BASELINE, REFERENCE)]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.players_rows(), columns=Row._fields)

    def mean(self, task: str, agent: str) -> float:
        means = (row.mean for row in self.rows if (row.task, row.agent) == (task, agent))
        return next(means, math.nan)


def score(
    agents: Mapping[str, Any] | Sequence[Any],
    tasks: Sequence[str] | str | None = None,
    data: Data | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
) -> pd.DataFrame:
    """Return a row for each agent and each task that it can play, on test users if it has any.

    The columns are `task`, `agent`, `metric`, its `mean`, and `score` with its paired 95% interval,
    `ci_low` and `ci_high`. The baseline scores 0 and the reference 1, and no score is clipped. It
    is empty where the reference is not clearly ahead, or is out of reach. That gets a warning, as
    do an agent that fails or can play no task, and data that does not serve a task.
    `attrs["left_out"]` lists the task, the agent and the reason of each missing row.

    Args:
        agents: in any form that `compare` takes.
        tasks: some of `TASKS`. All by default.
        data: a path, a `Catalogue` or a DataFrame, in place of the synthetic films.
        out: a folder for each task's runs and report. Runs that are there are reused.
        jobs: how many processes to use, or -1 for one a core.
    """
    board = run_suite(agents, tasks, data, out, jobs)
    for task, agent, kind, reason in board.omissions:
        if kind != "unfit":
            warn(f"{task}, {agent}: {reason}")
    table = board.table()
    missing = (omission for omission in board.omissions if omission.kind != "unscaled")
    table.attrs["left_out"] = [(task, agent, reason) for task, agent, _, reason in missing]
    return table


def run_suite(
    agents: object,
    tasks: Sequence[str] | str | None,
    data: Data | None,
    out: str | os.PathLike[str] | None,
    jobs: int,
    progress: Callable[[int, int], None] = lambda *_: None,
) -> Scoreboard:
    names = _task_names(tasks)
    tables = agent_tables(agents)
    specs = {}
    for name, table in tables.items():
        if name in (BASELINE, REFERENCE):
            raise InputError(f'"{name}" is the name of the suite\'s own agent: choose another')
        with at(f'the agent "{name}"'):
            specs[name] = agent_spec_of(table)
    catalogue = None if data is None else load(data)
    board = Scoreboard()
    for done, name in enumerate(names):
        progress(done, len(names))
        folder = None if out is None else Path(out, name)
        _run_task(board, name, specs, catalogue, folder, jobs)
    progress(len(names), len(names))
    idle = []
    for agent in specs:
        unfit = [o for o in board.omissions if o.agent == agent and o.kind == "unfit"]
        if len(unfit) == len(names):
            idle.append(_nothing_to_play(agent, unfit))
    if len(idle) == len(specs):
        raise InputError(idle[0])
    for message in idle:
        warn(message)
    return board


def _task_names(tasks: Sequence[str] | str | None) -> list[str]:
    if tasks is None:
        return list(TASKS)
    given = [tasks] if isinstance(tasks, str) else check.listed("tasks", tasks, "tasks' names")
    if not given:
        raise InputError(f"tasks is empty. Choose from: {', '.join(TASKS)}")
    return list(dict.fromkeys(check.one_of("task", name, TASKS) for name in given))


def _run_task(
    board: Scoreboard,
    name: str,
    specs: dict[str, AgentSpec],
    catalogue: Catalogue | None,
    folder: Path | None,
    jobs: int,
) -> None:
    task = BY_NAME[name]
    players = _of_its_family(board, name, specs)
    if not players:
        return
    try:
        env = gym.make(task.env_id, **task.env_options(catalogue, "test"))
    except InputError as error:
        board.omissions += [Omission(name, agent, "data", str(error)) for agent in players]
        return
    players, faults = _tried(name, env, players)
    board.omissions += faults
    if not players:
        return
    ends = {
        BASELINE: agent_spec_of(task.baseline),
        REFERENCE: agent_spec_of({"type": task.reference, **task.reference_options}),
    }
    ends, faults = _tried(name, env, ends)
    running = players | ends
    runs, failure = _compared(name, env, running, folder, jobs)
    scores = _finished(runs, task)
    board.sources[name] = env.get_wrapper_attr("source")
    unscaled = faults[0].reason if faults else _why_no_scale(runs, task, scores, failure)
    for agent in running:
        if agent in scores:
            scaled = () if unscaled else _scaled(scores, agent)
            board.rows.append(Row(name, agent, task.metric, _mean(scores[agent]), *scaled))
        if agent in players and agent not in scores:
            board.omissions.append(Omission(name, agent, "failed", failure))
        elif agent in players and unscaled:
            board.omissions.append(Omission(name, agent, "unscaled", f"no score: {unscaled}"))


def _of_its_family(
    board: Scoreboard, name: str, specs: dict[str, AgentSpec]
) -> dict[str, AgentSpec]:
    """Return the agents that are for a task's family or for any, and note the others."""
    family = ENVIRONMENTS[BY_NAME[name].env_id].family
    players = {}
    for agent, spec in specs.items():
        own = getattr(spec.factory, "family", None)
        if own in (None, family):
            players[agent] = spec
        else:
            reason = f"it is an agent for {own}, and this task is {family}"
            board.omissions.append(Omission(name, agent, "unfit", reason))
    return players


def _tried(
    name: str, env: Env, specs: dict[str, AgentSpec]
) -> tuple[dict[str, AgentSpec], list[Omission]]:
    """Try each agent's first step. Return those that take it, and what stops the others.

    `compare` would not tell an agent that is for another task from one that fails.
    """
    able = {}
    faults = []
    for agent, spec in specs.items():
        own_env = copy.deepcopy(env)
        try:
            first_step(own_env, spec.build(own_env, seed=0))
        except InputError as error:
            faults.append(Omission(name, agent, "unfit", str(error)))
        except (Exception, SystemExit) as error:
            is_general = getattr(spec.factory, "family", None) is None
            kind = "unfit" if is_general and isinstance(error, MISFITS) else "failed"
            reason = f"its first step raised {type(error).__name__}{_users_line(error)}: {error}"
            faults.append(Omission(name, agent, kind, reason))
        else:
            able[agent] = spec
    return able, faults


def _users_line(error: BaseException) -> str:
    """Return the last line of the user's own code that an error passed, in brackets."""
    found = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if UserCode().owns(frame.f_globals):
            found = f" ({Path(frame.f_code.co_filename).name}, line {line})"
    return found


def _compared(
    name: str, env: Env, specs: dict[str, AgentSpec], folder: Path | None, jobs: int
) -> tuple[Runs | None, str]:
    """Return the finished runs, and the message of any that failed."""
    task = BY_NAME[name]
    labels = {BASELINE: f"{task.baseline} {BASELINE}", REFERENCE: f"{task.reference} {REFERENCE}"}
    try:
        results = compare(
            env,
            {agent: {"type": spec.factory, **spec.options} for agent, spec in specs.items()},
            task.runs,
            episodes=task.episodes,
            metric=task.metric,
            title=f"{name}: {task.tests}",
            labels={agent: label for agent, label in labels.items() if agent in specs},
            out=folder,
            jobs=jobs,
        )
    except RunError as error:
        return None if error.results is None else runs_of(error.results), str(error)
    return runs_of(results), ""


def _finished(runs: Runs | None, task: SuiteTask) -> dict[str, Scores]:
    """Return the scores of the agents that finished every run."""
    if runs is None:
        return {}
    found = {c.agent: runs.scores(c, task.metric) for c in runs.conditions}
    return {agent: own for agent, own in found.items() if len(own.values) == task.runs}


def _why_no_scale(
    runs: Runs | None, task: SuiteTask, scores: dict[str, Scores], failure: str
) -> str | None:
    if runs is None or not {BASELINE, REFERENCE} <= scores.keys():
        return f"the baseline or the reference failed: {failure}"
    better = runs.manifest.metrics[task.metric]["better"]
    gap = advantage(scores[REFERENCE], scores[BASELINE], better)
    if gap is None or not gap.low > 0:
        return f"on this data, {task.reference} is not clearly ahead of {task.baseline}"
    return None


def _mean(scores: Scores) -> float:
    return math.fsum(scores.values.values()) / len(scores.values)


def _scaled(scores: dict[str, Scores], agent: str) -> tuple[float, float, float]:
    """Return s = (agent - baseline) / (reference - baseline), and its interval.

    By the delta method, s is as uncertain as (agent - baseline) - s (reference - baseline), over
    the gap. That sum is taken run by run and user by user, so the interval is paired.
    """
    own, low, high = (scores[name] for name in (agent, BASELINE, REFERENCE))
    gap = _mean(high) - _mean(low)
    scaled = (_mean(own) - _mean(low)) / gap + 0.0  # adding 0 turns -0.0 into 0.0
    residual = interval((1.0, own), (scaled - 1.0, low), (-scaled, high))
    assert residual is not None
    margin = (residual.high - residual.mean) / abs(gap)
    return scaled, scaled - margin, scaled + margin


def _nothing_to_play(agent: str, omissions: list[Omission]) -> str:
    families = dict.fromkeys(ENVIRONMENTS[task.env_id].family for task in BY_NAME.values())
    lines = [f'"{agent}" can play none of these tasks.']
    lines += [f"  {omission.task}: {omission.reason}" for omission in omissions]
    lines.append(f"The suite's families are: {', '.join(families)}")
    return "\n".join(lines)
