"""Results in words, for the report and the terminal alike."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from .._utils.text import ORACLE_MARK, format_number, pluralise
from ..envs.metrics import EXTERNAL_USERS, FIT, USERS
from ..results.claims import HOLDS, together, verdict
from ..results.manifest import ConditionEntry, Manifest, setting_label
from ..results.runs import JudgedClaim, Runs
from ..results.statistics import Interval
from ..results.stored_settings import Table
from ..results.upgrades import corrected_remark

_ENOUGH_FITTED_USERS = 100


@dataclass(frozen=True)
class Standing:
    """The ranking of the agents in one setting.

    `conditions` are best first. `winner` is None where the lead is not statistically significant.
    """

    setting: str
    conditions: list[ConditionEntry]
    winner: str | None
    headline: str
    score: str
    """A sentence that sets the best two side by side."""
    certainty: str

    @property
    def detail(self) -> str:
        return f"{self.score} {self.certainty}".strip()


@dataclass(frozen=True)
class Judgement:
    """A claim and its verdict, as the text of a row of a table."""

    statement: str
    setting: str
    ours: str
    advantage: str
    verdict: str
    source: str
    finding: str
    outcome: str
    """The verdict without what qualifies it."""


def agent_label(runs: Runs, condition: ConditionEntry) -> str:
    return runs.manifest.agent_label(condition.agent) + (ORACLE_MARK if condition.oracle else "")


def with_margin(found: Interval | None) -> str:
    if found is None:
        return "–"
    mean = format_number(found.mean)
    decimals = len(mean.partition(".")[2])
    margin = found.high - found.mean
    return mean if np.isnan(margin) else f"{mean} ± {margin:,.{decimals}f}"


def standings(runs: Runs) -> list[Standing]:
    metric = runs.manifest.scenario["metric"]
    sign = 1 if runs.manifest.metrics[metric]["better"] == "lower" else -1
    found = []
    for setting, conditions in runs.manifest.by_setting():
        if finished := [condition for condition in conditions if condition.key in runs.records]:
            finished.sort(key=lambda condition: sign * _mean(runs, condition, metric))
            found.append(Standing(setting_label(setting), finished, *_lead(runs, finished, metric)))
    return found


def overall(found: list[Standing]) -> str:
    """Sum up a sweep in one sentence."""
    if all(len(standing.conditions) == 1 for standing in found):
        return f"One agent, in {len(found)} settings"
    winners = [standing.winner for standing in found]
    names = sorted({name for name in winners if name}, key=lambda n: (-winners.count(n), n))
    parts = [f"{name} wins {winners.count(name)}" for name in names]
    if None in winners:
        parts.append(f"no clear winner in {winners.count(None)}")
    return f"Of {len(found)} settings: {'; '.join(parts)}"


def scored(runs: Runs, standing: Standing) -> list[str]:
    """Return the metrics that a setting has."""
    return [
        name
        for name in runs.manifest.scores()
        if any(runs.values(condition, name) for condition in standing.conditions)
    ]


def references(runs: Runs, standing: Standing) -> list[str]:
    """Return the fixed values that the agents' scores are set beside."""
    return [
        f"For reference, {about['meaning']}: {with_margin(found)}."
        for name, about in runs.manifest.metrics.items()
        if about["reference_for"] and (found := runs.interval(standing.conditions[0], name))
    ]


def judgements(runs: Runs) -> list[Judgement]:
    """Claims with one finding, about the same agents in the same setting, are judged together."""
    groups: dict[object, list[JudgedClaim]] = {}
    for number, part in enumerate(runs.judged()):
        finding = part.claim.get("finding") or number
        groups.setdefault((finding, part.first.key, part.second.key), []).append(part)
    return [_judgement(runs, parts) for parts in groups.values()]


def _judgement(runs: Runs, parts: list[JudgedClaim]) -> Judgement:
    outcome = together(part.verdict for part in parts)
    lags = [lag for part in parts if outcome == HOLDS and (lag := _lag(part))]
    return Judgement(
        statement=", and ".join(_statement(runs.manifest, part.claim) for part in parts),
        setting=setting_label(parts[0].first.setting),
        ours="; ".join(" against ".join(map(format_number, part.means)) for part in parts),
        advantage="; ".join(_advantage(runs, part) for part in parts),
        verdict=f"{outcome}, though {' and '.join(lags)} behind" if lags else outcome,
        source=parts[0].claim.get("source", ""),
        finding=parts[0].claim.get("finding", ""),
        outcome=outcome,
    )


def _advantage(runs: Runs, part: JudgedClaim) -> str:
    same = runs.never_differ([part.first, part.second], part.claim["metric"])
    text = (
        f"{format_number(part.lead.mean)} ({'the same in every run' if same else _span(part.lead)})"
    )
    return text.replace("-", "−")  # a spreadsheet takes "-" for a formula


def _lag(part: JudgedClaim) -> str:
    """Return the share by which the agent trails, where a claim's `within` lets it."""
    ours, theirs = part.means
    slack = part.claim.get("within", 0) * abs(theirs)
    if np.isclose(ours, theirs, 1e-12, 0) or not 0 < part.lead.mean < slack:
        return ""
    return f"{format_number(100 * abs((ours - theirs) / theirs), 2)}%"


def _statement(manifest: Manifest, claim: Table) -> str:
    agent = manifest.agent_label(claim["better"])
    rival = claim["than"]
    metric = manifest.metric_label(claim["metric"]).lower()
    rival = manifest.agent_label(rival) if isinstance(rival, str) else f"{rival:g}"
    if elsewhere := setting_label(claim.get("than_where", {})):
        rival = f"{'its own score' if claim['than'] == claim['better'] else rival} at {elsewhere}"
    if "within" in claim:
        return f"{agent} is at most {100 * claim['within']:g}% behind {rival} on {metric}"
    size = f" by a factor of {claim['by']:g}" if "by" in claim else ""
    beats = "beats" if isinstance(claim["than"], str) else "does better than"
    return f"{agent} {beats} {rival} on {metric}{size}"


def remarks(runs: Runs) -> list[str]:
    """Return what must be known to read the numbers rightly."""
    found = []
    if runs.missing:
        found.append(f"Incomplete: {pluralise(runs.missing, 'run')} did not finish.")
    found += _mixed_versions(runs)
    if any(map(runs.lacks_user_scores, runs.conditions)):
        found.append(
            "An earlier release made some of these runs, and did not store their users. Their "
            "intervals count runs and not users, so they may be too narrow. --redo mends that."
        )
    if FIT in _uncertainty_sources(runs) and not runs.manifest.scenario["vary_instance"]:
        found.append(
            "The intervals leave out the uncertainty of the fit. Set vary_instance = true to "
            "include it."
        )
    elif (
        FIT in _uncertainty_sources(runs)
        and runs.manifest.scenario["episodes"] < _ENOUGH_FITTED_USERS
    ):
        found.append(
            "With so few episodes, the uncertainty of the fit is hard to tell from noise, and the "
            f"intervals are wide. Raise episodes to {_ENOUGH_FITTED_USERS} or more."
        )
    metric = runs.manifest.scenario["metric"]
    compared = [([j.first, j.second], j.claim["metric"]) for j in runs.judged()]
    compared += [(_rivals(standing.conditions)[:2], metric) for standing in standings(runs)]
    if any(runs.never_differ(*pair) for pair in compared):
        found.append(
            "Some agents' runs were identical, so they show one instance and say nothing about "
            "chance. Set vary_instance = true to give each run its own."
        )
    return found + _remarks_of_runs(runs)


def _remarks_of_runs(runs: Runs) -> list[str]:
    """Return the remarks that runs stored, and say whose they are unless all runs have them."""
    found = []
    by_remark: dict[str, list[str]] = {}
    for condition in runs.conditions:
        for record in runs.records[condition.key].values():
            for remark in record.remarks:
                by_remark.setdefault(corrected_remark(condition, remark), []).append(
                    agent_label(runs, condition)
                )
    total = sum(len(runs.records[condition.key]) for condition in runs.conditions)
    for remark, agents in by_remark.items():
        whose = f" ({pluralise(len(agents), 'run')} of {', '.join(dict.fromkeys(agents))})"
        found.append(remark + whose if len(agents) < total else remark)
    return found


def coverage(runs: Runs) -> str:
    """Say what the intervals allow for."""
    found = "where the mean of very many runs would probably be"
    if {USERS, EXTERNAL_USERS} & _uncertainty_sources(runs):
        found += (
            ", with very many users like these. More runs sample the same users again, and cannot "
            "narrow them beyond a point. For an agent that learns across users, that holds for "
            "runs as long as these, and leaves out that other users would have taught it otherwise"
        )
    if FIT in _uncertainty_sources(runs) and runs.manifest.scenario["vary_instance"]:
        found += (
            ". For fitted users they include the uncertainty of the fit, which only a longer log "
            "narrows, and leave out what the model gets wrong"
        )
    return found


def _uncertainty_sources(runs: Runs) -> set[str | None]:
    return {record.doubt for own in runs.records.values() for record in own.values()}


def _mixed_versions(runs: Runs) -> list[str]:
    manifest = runs.manifest
    makers = Counter[str]()
    records = [record for own in runs.records.values() for record in own.values()]
    made = [record.versions or manifest.first_versions for record in records]
    differing = [
        n for n, now in manifest.versions.items() if any(v.get(n, now) != now for v in made)
    ]
    makers.update(" and ".join(f"{n} {v[n]}" for n in differing if n in v) for v in made)
    groups = "; ".join(f"{pluralise(count, 'run')} by {name}" for name, count in makers.items())
    now = " and ".join(f"{name} {manifest.versions[name]}" for name in differing)
    note = f"These runs were not all made by {now}: {groups}. Numbers can differ between versions"
    return [f"{note}; --redo does them all again."] if differing else []


def _mean(runs: Runs, condition: ConditionEntry, metric: str) -> float:
    found = runs.interval(condition, metric)
    return found.mean if found else np.nan


def _span(lead: Interval) -> str:
    return (
        f"{format_number(lead.low)} to {format_number(lead.high)}" if lead.runs > 1 else "one run"
    )


def _rivals(ranked: list[ConditionEntry]) -> list[ConditionEntry]:
    """An oracle competes only if it has to."""
    fair = [condition for condition in ranked if not condition.oracle]
    return fair if len(fair) > 1 else ranked


def _scores(runs: Runs, condition: ConditionEntry, metric: str) -> str:
    """Say what an agent does, as in "needs 6.3 questions"."""
    about = runs.manifest.metrics[metric]
    value = _mean(runs, condition, metric)
    plain = f"gets {{}} ({runs.manifest.metric_label(metric).lower()}, {about['unit']})"
    return (about.get("says") or plain).replace("{}", format_number(value))


def _lead(
    runs: Runs, ranked: list[ConditionEntry], metric: str
) -> tuple[str | None, str, str, str]:
    """Compare the best two. Return a `Standing`'s winner, headline, score and certainty."""
    fair = _rivals(ranked)
    first, *rest = fair
    name = agent_label(runs, first)
    score = f"{name} {_scores(runs, first, metric)}"
    lead = runs.advantage(first, rest[0], metric) if rest else None
    if lead is None:
        return None, f"{name} has nobody to beat", f"{score}.", ""
    rival = agent_label(runs, rest[0])
    theirs = _mean(runs, rest[0], metric)
    score += f", against {format_number(theirs)} for {rival}."
    gap = f"The lead is {format_number(abs(lead.mean))}"
    if min(theirs, _mean(runs, first, metric)) > 0:
        gap += f", or {format_number(100 * abs(lead.mean) / theirs, 2)}%"
    paired = f"its 95% interval is {_span(lead)}, over {lead.runs} runs on the same users"
    winner = None
    if lead.runs == 1:
        headline = f"{name} is ahead, in a single run"
        certainty = "One run cannot tell that from chance."
    elif lead.low == lead.high == 0:
        headline = f"{name} and {rival} are identical"
        certainty = "They tie in every run."
        if rest[1:]:
            certainty += f" Next, {agent_label(runs, rest[1])} {_scores(runs, rest[1], metric)}."
    elif runs.never_differ([first, rest[0]], metric):
        headline = f"{name} is ahead, on this one instance"
        certainty = f"{gap}. The runs were identical, so another instance may give another winner."
    elif verdict(lead) == HOLDS:
        winner = name
        headline = f"{name} wins"
        certainty = f"{gap}. That is unlikely to be chance: {paired}."
    else:
        headline = f"Too close to call between {name} and {rival}"
        certainty = f"{gap}. That could be chance: {paired}."
    if oracle := next((condition for condition in ranked if condition not in fair), None):
        certainty += f" An oracle baseline {_scores(runs, oracle, metric)}."
    return winner, headline, score, certainty
