"""From an experiment to its conditions: one agent in one setting. Everything is tried once here."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from threadpoolctl import threadpool_limits

from .._agent_building.option_files import found_in
from .._agent_building.spec import (
    AgentSpec,
    Env,
    agent_factory,
    checked_agent_spec,
    resolved,
    summary_of,
    takes_option,
)
from .._user_code.finding import with_traceback
from .._user_code.shipping import importer
from .._utils import checks as check
from .._utils.errors import InputError, at
from ..data import Catalogue, load
from ..data.sources.downloads import located
from ..envs.base import Environment
from ..impressions.reading import NamedLog, named_log
from ..results.claims import pairings
from ..results.manifest import FORMAT, SECONDS, ConditionEntry, Manifest
from ..results.stored_settings import Table, fingerprint, label
from . import env_config
from .definition import Experiment
from .input_warnings import noted
from .keys.cache_key import CacheKey, Describer, describe
from .keys.legacy import FirstRelease
from .leakage import warn_of_a_leak, warn_of_known_users
from .runner import Condition, metrics_of, versions


@dataclass(frozen=True)
class Plan:
    """An experiment that is ready to run.

    `conditions` holds each distinct piece of work, by the key that the manifest gives it.
    """

    manifest: Manifest
    conditions: dict[str, Condition]
    modules: frozenset[str] = frozenset()
    """The user's, on which the runs depend."""
    warnings: frozenset[str] = frozenset()
    """Those that were shown while it was made."""


def make_plan(
    experiment: Experiment,
    command: str | None = None,
    progress: Callable[[int, int], None] = lambda *_: None,
) -> Plan:
    """`progress` takes the number of settings that are checked, and the number in all."""
    importer.unload()
    with threadpool_limits(1), noted(show=True) as shown:
        plan = _Planner(experiment).plan(command, progress)
    return replace(plan, warnings=frozenset(shown))


@dataclass(frozen=True)
class _PlannedEnv:
    """The environment of one point of a sweep, with its part of the run keys."""

    config: env_config.EnvConfig
    built: Env
    description: Table
    key: CacheKey
    legacy_description: Table
    legacy_key: CacheKey


class _Planner:
    """The builder of a `Plan`. It builds every environment and agent once, to find errors early."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._swept = list({key: None for grid in experiment.grids for key in grid.values})
        self._files: dict[object, Catalogue | NamedLog] = {}
        self._conditions: dict[str, Condition] = {}
        self._entries: dict[tuple[str, str], ConditionEntry] = {}
        self._metrics: dict[str, dict[str, str]] = {}
        self._curves: dict[str, dict[str, str]] = {}
        self._namesakes: dict[tuple[str, str], dict[str, int]] = {}
        self._variants: dict[tuple[str, str], dict[str, int]] = {}
        self._sources: dict[str, None] = {}
        self._describe = Describer(experiment.folder)
        self._show = Describer()
        self._describe_legacy = FirstRelease(experiment.folder)
        self._former_keys: dict[str, str] = {}
        self._agents: dict[str, dict[str, str]] = {}

    def plan(self, command: str | None, progress: Callable[[int, int], None]) -> Plan:
        experiment = self._experiment
        grids: list[Table] = [{"keys": list(g.values), "settings": []} for g in experiment.grids]
        points = [(i, point) for i, g in enumerate(experiment.grids) for point in g.points()]
        for number, (i, point) in enumerate(points):
            progress(number, len(points))
            grids[i]["settings"].append(self._add(point, experiment.grids[i].only))
        headline = experiment.metric or next(iter(self._metrics))
        with at(experiment.origin):
            for name in (headline, *experiment.plots):
                check.one_of("metric", name, self._metrics)
        catalogues = [found for found in self._files.values() if isinstance(found, Catalogue)]
        plain = ("title", "description", "runs", "episodes", "seed", "vary_instance", "claims")
        scenario = {key: getattr(experiment, key) for key in plain}
        scenario |= {name: own for name, own in experiment.reading.items() if own or name == "data"}
        scenario |= {"metric": headline, "env": experiment.env, "agents": experiment.agents}
        scenario["plots"] = experiment.plots or [headline]
        scenario["sweep"] = [{**grid.values, "only": grid.only} for grid in experiment.grids]
        manifest = Manifest(
            format_version=FORMAT,
            scenario=self._show(scenario),
            command=command,
            versions=versions(),
            data=[{**describe(found), "notes": list(found.notes)} for found in catalogues],
            sources=list(self._sources),
            metrics=self._metrics,
            curves=self._curves,
            grids=grids,
            cells=list(self._entries.values()),
            agents=self._agents,
            stored_as=self._former_keys,
        )
        for number, claim in enumerate(manifest.scenario["claims"], 1):
            with at(f"{experiment.origin}, claim {number}"):
                check.one_of("metric", claim["metric"], [*self._metrics, SECONDS])
                # A swept value that was set from outside may leave a claim with no setting.
                if not pairings(manifest, claim) and not claim.get("where"):
                    raise InputError(
                        "its two agents are never run in the settings that it compares"
                    )
        return Plan(manifest, self._conditions, frozenset(self._describe.modules))

    def _add(self, point: Table, agents: list[str]) -> Table:
        """Add the conditions of one point of a sweep, and return every swept key's value there."""
        given = {key: point.get(key, self._unswept(key)) for key in self._swept}
        environment = self._environment(point)
        setting = {key: self._describe_swept(key, value) for key, value in given.items()}
        for name in agents:
            self._add_condition(name, point, setting, environment)
        return setting

    def _environment(self, point: Table) -> _PlannedEnv:
        experiment = self._experiment
        with at(f"{experiment.origin}, [env]"), with_traceback("building the environment"):
            config = env_config.checked_env_config({**experiment.env, **_options_of("env", point)})
            config = replace(config, options=self._resolved(config.options, config.files()))
            if experiment.vary_instance and not isinstance(config.kind, str):
                raise InputError("vary_instance needs an environment's id, not one that is built")
            for name, reading in experiment.reading.items():
                if reading and name not in config.options:
                    raise InputError(
                        f"[{name}] says how to read a file, but none is given as {name}"
                    )
            table = config.table()
            config = replace(config, options=found_in(experiment.folder, config.options))
            env = config.build()
            if experiment.episodes == "everybody":
                cast(Environment, env.unwrapped).count_users()
        self._record_metrics(env)
        warn_of_known_users(env)
        description, key = self._describe.describe_options(table)
        key.details += cast(Environment, env.unwrapped).key_details()
        legacy_description, legacy_key = self._describe_legacy.describe_options(table)
        return _PlannedEnv(config, env, description, key, legacy_description, legacy_key)

    def _add_condition(self, name: str, point: Table, setting: Table, env: _PlannedEnv) -> None:
        experiment = self._experiment
        where = f"{experiment.origin}, [agents.{name}]"
        with at(where), with_traceback(f"{where}: building the agent"):
            agent = self._agent(name, point)
            table = {"type": agent.factory, **agent.options}
            description, cache_key = self._describe.describe_options(table)
            legacy_description, legacy_key = self._describe_legacy.describe_options(table)
            agent = replace(agent, options=found_in(experiment.folder, agent.options))
            env_config.check_fit(env.built, agent)
            if experiment.vary_instance and experiment.runs > 1:
                warn_of_a_leak(name, agent, env.config, env.built)
        cache_key.include(env.key)
        legacy_key.include(env.legacy_key)

        # Releases 0.1.0 and 0.2.0 stored the same condition under keys of their own.
        shared = {key: getattr(experiment, key) for key in ("seed", "episodes", "vary_instance")}
        recipe_v1 = {**shared, "env": env.legacy_description, "agent": legacy_description}
        recipe_v2 = {**shared, "env": env.description, "agent": description}
        recipe = {**recipe_v2, "identity": _identity_entry(cache_key, legacy_key, env.key)}
        key = _run_key(name, recipe)
        key_v2 = _run_key(name, recipe_v2)
        self._former_keys[key] = key_v2
        self._former_keys[key_v2] = _run_key(name, recipe_v1)

        self._agents[name] = {
            "label": experiment.labels.get(name, name),
            "does": summary_of(agent.factory),
        }
        deciding = {experiment.metric or "", *(claim["metric"] for claim in experiment.claims)}
        self._conditions[key] = Condition(
            env=env.config,
            env_key=fingerprint([env.description, env.key.checksum()]),
            agent=agent,
            seed=experiment.seed,
            episodes=experiment.episodes,
            vary_instance=experiment.vary_instance,
            needs=frozenset(deciding.intersection(metric.name for metric in metrics_of(env.built))),
        )
        entry = ConditionEntry(key, name, agent.needs_oracle, setting, recipe)
        self._entries[name, fingerprint(setting)] = entry

    def _describe_swept(self, key: str, value: Any) -> Any:
        """Describe a swept key's value, and number those that would otherwise go by one name."""
        table, identity = self._show.describe_options({key: value})
        description = table[key]
        name = label(description)
        short = fingerprint(description)
        is_named = isinstance(description, dict) and "checksum" in description
        variant = _number(self._variants.setdefault((key, short), {}), identity.checksum())
        namesakes = self._namesakes.setdefault((key, name if is_named else short), {})
        number = _number(namesakes, f"{short} {variant}")
        if number > 1:
            name = f"{name} ({number})"
        if variant > 1:
            return {"name": name, "checksum": fingerprint([short, variant])}
        return description | {"name": name} if number > 1 else description

    def _unswept(self, key: str) -> Any:
        """Return a swept key's value where a grid leaves it alone, or None for the default."""
        owner, _, option = key.rpartition(".")
        tables = {f"agents.{name}": table for name, table in self._experiment.agents.items()}
        tables["env"] = self._experiment.env
        if owner != "agents.*":
            return tables[owner].get(option)
        values = [table[option] for table in self._experiment.agents.values() if option in table]
        return values[0] if len({fingerprint(describe(value)) for value in values}) == 1 else None

    def _agent(self, name: str, point: Table) -> AgentSpec:
        options = {**self._experiment.agents[name], **_options_of(f"agents.{name}", point)}
        factory = agent_factory(options.pop("type", None), self._experiment.folder)
        for option, value in _options_of("agents.*", point).items():
            if takes_option(factory, option):
                options[option] = value
            elif not any(takes_option(other, option) for other in self._factories()):
                raise InputError(f'no agent takes the swept option "{option}"')
        return checked_agent_spec(factory, self._resolved(options))

    def _factories(self) -> list[Callable[..., Any]]:
        tables = self._experiment.agents.values()
        return [agent_factory(table.get("type"), self._experiment.folder) for table in tables]

    def _resolved(self, options: Table, files: Sequence[str] = ("data",)) -> Table:
        """Read the data, and replace each "file.py:Name" by what it names."""
        found = {name: resolved(value, self._experiment.folder) for name, value in options.items()}
        return found | {n: self._read(n, found[n]) for n in files if found.get(n) is not None}

    def _read(self, name: str, given: Any) -> Catalogue | NamedLog:
        is_path = isinstance(given, str | os.PathLike)
        options = self._experiment.reading[name]
        key = name, given if is_path else id(given)
        if key in self._files:
            return self._files[key]
        if name == "log":
            return self._files.setdefault(key, named_log(self._located(given), **options))
        for option in options:
            check.one_of(f"option in [{name}]", option, load.__kwdefaults__ or ())
        options = {**options, "items": self._located(options.get("items"))}
        return self._files.setdefault(key, load(self._located(given), **options))

    def _located(self, data: Any) -> Any:
        is_path = isinstance(data, str | os.PathLike) and os.fspath(data)
        return located(data, self._experiment.folder) if is_path else data

    def _record_metrics(self, env: Env) -> None:
        core = cast(Environment, env.unwrapped)
        self._sources[core.source] = None
        for m in metrics_of(env):
            facts = "unit", "better", "meaning", "reference_for", "label", "says"
            self._metrics[m.name] = {fact: getattr(m, fact) for fact in facts}
        for curve in core.curves:
            self._curves[curve.name] = {"x_label": curve.x_label, "y_label": curve.y_label}


def _number(numbers: dict[str, int], key: str) -> int:
    return numbers.setdefault(key, len(numbers) + 1)


def _run_key(agent: str, recipe: Table) -> str:
    return f"{_slug(agent)}-{fingerprint([agent, recipe])}"


def _identity_entry(key: CacheKey, legacy_key: CacheKey, env_key: CacheKey) -> Table:
    """Return the "identity" of a `ConditionEntry`, whose names are part of the stored format."""
    if key.unrecorded:
        usable_legacy_keys = 0
    elif legacy_key.unrecorded:
        usable_legacy_keys = 1
    else:
        usable_legacy_keys = 2
    return {
        "details": key.checksum(),
        "doubts": sorted(key.unhashable),
        "former_keys": usable_legacy_keys,
        "env_revised": env_key.revised,
        "env_in_doubt": bool(env_key.unhashable),
    }


def _options_of(owner: str, point: Table) -> Table:
    parts = ((*key.rpartition("."), value) for key, value in point.items())
    return {option: value for head, _, option, value in parts if head == owner}


def _slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40] or "agent"
