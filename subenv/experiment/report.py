"""The two files that people open: summary.csv and report.html."""

import base64
from typing import Any

import jinja2
import pandas as pd

from .._text import counted, figure, printable, spreadsheet_cell
from . import findings, plots
from .identity import label
from .results import Results

_MOST_SETTINGS_DRAWN = 12

templates = jinja2.Environment(
    loader=jinja2.PackageLoader("subenv.experiment"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: printable(value) if type(value) is str else value,
)
templates.globals.update(counted=counted, figure=figure, label=label)


def csv_text(table: pd.DataFrame) -> str:
    return table.map(spreadsheet_cell).to_csv(index=False, lineterminator="\n")


def summary_csv(results: Results) -> str:
    return csv_text(results.summary)


def report_page(results: Results) -> str:
    manifest, standings = results._manifest, findings.standings(results)
    metrics = {name: manifest.metrics[name] for name in manifest.scores()}
    swept = len(standings) > 1
    return templates.get_template("report.html.jinja").render(
        manifest=manifest,
        scenario=manifest.scenario,
        metrics=metrics,
        overall=findings.overall(standings) if swept else None,
        remarks=findings.remarks(results),
        judgements=findings.judgements(results),
        sweep_images=_images(results, plots.score_sweeps(results)),
        time_images=_images(results, plots.sweep_panels(results, None)),
        sections=[
            _section(results, standing, list(metrics), index < _MOST_SETTINGS_DRAWN)
            for index, standing in enumerate(standings)
        ],
    )


def _section(
    results: Results, standing: findings.Standing, metrics: list[str], drawn: bool
) -> dict[str, Any]:
    rows, exhibits = [], []
    for cell in standing.cells:
        name, records = findings.agent_label(cell), results._records[cell.key]
        scores = [findings.with_margin(results._interval(cell, metric)) for metric in metrics]
        rows.append((name, scores, len(records), results._seconds(cell)))
        exhibits += [(name, exhibit) for exhibit in records[min(records)].exhibits]
    panels = plots.curve_panels(results, standing.cells) if drawn else []
    return {
        "standing": standing,
        "rows": rows,
        "references": findings.references(results, standing),
        "exhibits": exhibits,
        "images": _images(results, panels),
    }


def _images(results: Results, panels: list[plots.Panel]) -> list[tuple[str, str]]:
    """Return each plot's description and address."""
    return [
        (
            f"{panel.y_label} against {panel.x_label}",
            "data:image/svg+xml;base64," + base64.b64encode(plots.as_svg(results, panel)).decode(),
        )
        for panel in panels
    ]
