"""Results in words, for the report and the terminal alike."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from .._text import ORACLE_MARK, counted, figure
from ..results.claims import HOLDS, verdict
from ..results.descriptions import Table
from ..results.manifest import CellEntry, setting_label
from ..results.runs import Runs
from ..results.statistics import Interval


@dataclass(frozen=True)
class Standing:
    """One setting. `cells` are best first; `winner` is None where chance could explain the lead."""

    setting: str
    cells: list[CellEntry]
    winner: str | None
    headline: str
    detail: str


@dataclass(frozen=True)
class Judgement:
    statement: str
    setting: str
    ours: str
    advantage: str
    verdict: str
    source: str
    finding: str


def agent_label(cell: CellEntry) -> str:
    return cell.agent + ORACLE_MARK * cell.oracle


def with_margin(found: Interval | None) -> str:
    if found is None:
        return "–"
    mean = figure(found.mean)
    decimals = len(mean.partition(".")[2])
    return f"{mean} ± {found.high - found.mean:,.{decimals}f}" if found.runs > 1 else mean


def standings(runs: Runs) -> list[Standing]:
    metric = runs.manifest.scenario["metric"]
    sign = 1 if runs.manifest.metrics[metric]["better"] == "lower" else -1
    found = []
    for setting, cells in runs.manifest.by_setting():
        if finished := [cell for cell in cells if cell.key in runs.records]:
            finished.sort(key=lambda cell: sign * _mean(runs, cell, metric))
            found.append(Standing(setting_label(setting), finished, *_lead(runs, finished, metric)))
    return found


def overall(found: list[Standing]) -> str:
    """Sum up a sweep in one sentence."""
    if all(len(standing.cells) == 1 for standing in found):
        return f"One agent, in {len(found)} settings"
    winners = [standing.winner for standing in found]
    names = sorted({name for name in winners if name}, key=lambda n: (-winners.count(n), n))
    parts = [f"{name} wins {winners.count(name)}" for name in names]
    if None in winners:
        parts.append(f"no clear winner in {winners.count(None)}")
    return f"Of {len(found)} settings: {'; '.join(parts)}"


def references(runs: Runs, standing: Standing) -> list[str]:
    """Return the fixed values that the agents' scores are set beside."""
    return [
        f"For reference, {about['meaning']}: {with_margin(found)}."
        for name, about in runs.manifest.metrics.items()
        if about["reference_for"] and (found := runs.interval(standing.cells[0], name))
    ]


def judgements(runs: Runs) -> list[Judgement]:
    found = []
    for claim, first, second, means, lead, outcome in runs.judged():
        same = runs.never_differ([first, second], claim["metric"])
        found.append(
            Judgement(
                _statement(claim),
                setting_label(first.setting),
                " against ".join(map(figure, means)),
                f"{figure(lead.mean)} ({'the same in every run' if same else _span(lead)})",
                outcome,
                claim.get("source", ""),
                claim.get("finding", ""),
            )
        )
    return found


def _statement(claim: Table) -> str:
    agent, rival, metric = claim["better"], claim["than"], claim["metric"]
    if elsewhere := setting_label(claim.get("than_where", {})):
        rival = f"{'what it gets' if rival == agent else rival} at {elsewhere}"
    rival = rival if isinstance(rival, str) else f"{rival:g}"
    if "within" in claim:
        return f"{agent} is at most {100 * claim['within']:g}% behind {rival} on {metric}"
    size = f" by a factor of {claim['by']:g}" if "by" in claim else ""
    return f"{agent} beats {rival} on {metric}{size}"


def remarks(runs: Runs) -> list[str]:
    """Return what must be known to read the numbers rightly."""
    found = []
    if runs.missing:
        found.append(f"Incomplete: {counted(runs.missing, 'run')} did not finish.")
    found += _mixed_versions(runs)
    metric = runs.manifest.scenario["metric"]
    compared = [([j.first, j.second], j.claim["metric"]) for j in runs.judged()]
    compared += [(_rivals(standing.cells)[:2], metric) for standing in standings(runs)]
    if any(runs.never_differ(*pair) for pair in compared):
        found.append(
            "Some agents' runs were identical, so they show one instance and say nothing about "
            "chance. Set vary_instance = true to give each run its own."
        )
    by_remark: dict[str, list[str]] = {}
    for cell in runs.cells:
        for record in runs.records[cell.key].values():
            for remark in record.remarks:
                by_remark.setdefault(remark, []).append(cell.agent)
    total = sum(len(runs.records[cell.key]) for cell in runs.cells)
    for remark, agents in by_remark.items():
        whose = f" ({counted(len(agents), 'run')} of {', '.join(dict.fromkeys(agents))})"
        found.append(remark + whose * (len(agents) < total))
    return found


def _mixed_versions(runs: Runs) -> list[str]:
    manifest, makers = runs.manifest, Counter[str]()
    records = [record for own in runs.records.values() for record in own.values()]
    made = [record.versions or manifest.first_versions for record in records]
    differing = [
        n for n, now in manifest.versions.items() if any(v.get(n, now) != now for v in made)
    ]
    makers.update(" and ".join(f"{n} {v[n]}" for n in differing if n in v) for v in made)
    groups = "; ".join(f"{counted(count, 'run')} by {name}" for name, count in makers.items())
    now = " and ".join(f"{name} {manifest.versions[name]}" for name in differing)
    note = f"These runs were not all made by {now}: {groups}. Numbers can differ between versions"
    return [f"{note}; --redo does them all again."] * bool(differing)


def _mean(runs: Runs, cell: CellEntry, metric: str) -> float:
    found = runs.interval(cell, metric)
    return found.mean if found else np.nan


def _span(lead: Interval) -> str:
    return f"{figure(lead.low)} to {figure(lead.high)}" if lead.runs > 1 else "one run"


def _rivals(ranked: list[CellEntry]) -> list[CellEntry]:
    """A baseline that knows the truth competes only if it has to."""
    fair = [cell for cell in ranked if not cell.oracle]
    return fair if len(fair) > 1 else ranked


def _lead(runs: Runs, ranked: list[CellEntry], metric: str) -> tuple[str | None, str, str]:
    """Compare the best two."""
    first, *rest = fair = _rivals(ranked)
    about = runs.manifest.metrics[metric]
    score = f"{metric} is {figure(_mean(runs, first, metric))} ({about['unit']})"
    if not rest or (lead := runs.advantage(first, rest[0], metric)) is None:
        return None, f"{agent_label(first)} has nobody to beat", f"Its {score}."
    name, rival = agent_label(first), agent_label(rest[0])
    detail = f"For {name}, {score}, against {figure(_mean(runs, rest[0], metric))} for {rival}. "
    gap = f"That is {figure(abs(lead.mean))} {about['better']}"
    paired = f"95% interval {_span(lead)}, over {lead.runs} paired runs"
    if lead.runs == 1:
        winner, headline = None, f"{name} is ahead, in a single run"
        detail += "One run cannot tell that from chance."
    elif lead.low == lead.high == 0:
        winner, headline = None, f"{name} and {rival} are identical"
        detail += "They tie in every run."
    elif runs.never_differ([first, rest[0]], metric):
        winner, headline = None, f"{name} is ahead, on this one instance"
        detail += f"{gap}. The runs were identical, so another instance may give another winner."
    elif verdict(lead) == HOLDS:
        winner, headline = name, f"{name} wins"
        detail += f"{gap} ({paired}), which is unlikely to be chance."
    else:
        winner, headline = None, f"Too close to call between {name} and {rival}"
        detail += f"{gap} ({paired}), which could be chance."
    if oracle := next((cell for cell in ranked if cell not in fair), None):
        detail += f" Knowing the truth, {oracle.agent} gets {figure(_mean(runs, oracle, metric))}."
    return winner, headline, detail
