"""The files for a reader: summary.csv, choices.csv and report.html."""

import base64
from collections.abc import Mapping
from typing import Any

import jinja2

from .._utils.text import format_number, pluralise, printable
from ..results.results_folder import ResultsFolder
from ..results.runs import Runs
from ..results.stored_settings import label
from . import findings
from .drawing import as_svg, levels_svg
from .panels import Panel, curve_panels, score_sweeps, sweep_panels
from .tables import Results, csv_text

_MAX_SETTINGS_DRAWN = 12

templates = jinja2.Environment(
    loader=jinja2.PackageLoader("subenv.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: printable(value) if type(value) is str else value,
)
templates.globals.update(pluralise=pluralise, format_number=format_number, label=label)


def publish(runs: Runs, store: ResultsFolder) -> None:
    for name in ("summary", "choices"):
        store.write(f"{name}.csv", csv_text(getattr(Results(runs), name)).encode(errors="replace"))
    store.write("report.html", report_page(runs).encode(errors="replace"))
    store.note_published()


def report_page(runs: Runs) -> str:
    manifest = runs.manifest
    standings = findings.standings(runs)
    metrics = {name: manifest.metrics[name] for name in manifest.scores()}
    agents = {condition.agent: condition for condition in manifest.cells}
    swept = len(standings) > 1
    return templates.get_template("report.html.jinja").render(
        manifest=manifest,
        scenario=manifest.scenario,
        metrics=metrics,
        agents=[
            (
                findings.agent_label(runs, condition),
                manifest.agents.get(name, {}).get("does", ""),
                _as_call(manifest.scenario["agents"][name]),
            )
            for name, condition in agents.items()
        ],
        overall=findings.overall(standings) if swept else None,
        coverage=findings.coverage(runs),
        remarks=findings.remarks(runs),
        judgements=findings.judgements(runs),
        sweep_images=_images(runs, score_sweeps(runs)),
        time_images=_images(runs, sweep_panels(runs, None)),
        sections=[
            _section(runs, standing, index < _MAX_SETTINGS_DRAWN)
            for index, standing in enumerate(standings)
        ],
    )


def _section(runs: Runs, standing: findings.Standing, drawn: bool) -> dict[str, Any]:
    rows = []
    exhibits = []
    of_environment = {}
    metrics = findings.scored(runs, standing)
    for condition in standing.conditions:
        name = findings.agent_label(runs, condition)
        records = runs.records[condition.key]
        scores = [findings.with_margin(runs.interval(condition, metric)) for metric in metrics]
        rows.append((name, scores, len(records), runs.seconds(condition)))
        for exhibit in records[min(records)].exhibits:
            if exhibit.of_agent:
                drawing = data_uri(levels_svg(exhibit)) if exhibit.levels else None
                exhibits.append((f"{name}: {exhibit.title}", exhibit, drawing))
            else:
                of_environment[exhibit.title] = exhibit.title, exhibit, None
    panels = curve_panels(runs, standing.conditions) if drawn else []
    return {
        "standing": standing,
        "metrics": metrics,
        "rows": rows,
        "references": findings.references(runs, standing),
        "exhibits": exhibits,
        "of_environment": list(of_environment.values()),
        "images": _images(runs, panels),
    }


def _as_call(agent: Mapping[str, Any]) -> str:
    """Write an agent's type and options, which tell apart agents of one class."""
    options = [f"{key}={label(value)}" for key, value in agent.items() if key != "type"]
    return label(agent.get("type")) + (f"({', '.join(options)})" if options else "")


def _images(runs: Runs, panels: list[Panel]) -> list[tuple[str, str]]:
    """Return each plot's description and data URI."""
    return [(f"{p.y_label} against {p.x_label}", data_uri(as_svg(runs, p))) for p in panels]


def data_uri(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
