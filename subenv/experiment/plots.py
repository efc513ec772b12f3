"""Curves with their bands, and a sweep's metrics against the swept value."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._text import printable
from .findings import agent_label
from .identity import fingerprint, label
from .manifest import CellEntry, key_label, setting_label
from .results import Results
from .statistics import Interval

_COLOURS = (  # Okabe and Ito's, which the colour-blind can tell apart, and three more
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
    "#56b4e9", "#333333", "#882255", "#999933", "#8d6fd1",
)  # fmt: skip
_MARKERS = "os^Dv<>"
_STYLE: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "subenv",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
}
_POINTS = 100
_MOST_PANELS = 24
_SIZE = 5.2, 3.7


@dataclass(frozen=True)
class Line:
    cell: CellEntry
    x: Any
    mean: Any
    low: Any
    high: Any
    reference: str = ""
    """The name of a fixed value, if the line is that and not the agent's."""


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    swept: bool = False


def curve_panels(results: Results, cells: list[CellEntry]) -> list[Panel]:
    panels = []
    for name, about in results._manifest.curves.items():
        curves = [(cell, results._curve(cell, name, _POINTS)) for cell in cells]
        lines = [Line(cell, c["x"], c["mean"], c["ci_low"], c["ci_high"]) for cell, c in curves]
        if any(len(line.x) > 1 for line in lines):
            panels.append(Panel("", about["x_label"], about["y_label"], lines))
    return panels


def sweep_panels(results: Results, metric: str | None) -> list[Panel]:
    """Plot a metric, or for None the seconds, against the first key that varies in each grid."""
    by_setting = {fingerprint(s): cells for s, cells in results._manifest.by_setting()}
    y_label = "agent's seconds a run"
    if metric is not None:
        about = results._manifest.metrics[metric]
        y_label = f"{metric} ({about['better']} is better)"
    panels = []
    for grid in results._manifest.grids:
        varied = [k for k in grid["keys"] if len({label(s[k]) for s in grid["settings"]}) > 1]
        groups: dict[str, list[CellEntry]] = {}
        for setting in grid["settings"] if varied else ():
            title = setting_label({key: setting[key] for key in grid["keys"] if key != varied[0]})
            groups.setdefault(title, []).extend(by_setting[fingerprint(setting)])
        for title, cells in groups.items():
            if lines := _sweep_lines(results, cells, varied[0], metric):
                for name, about in results._manifest.metrics.items():
                    if about["reference_for"] == metric:
                        fixed = _sweep_lines(results, cells, varied[0], name)[0]
                        lines.append(replace(fixed, reference=name))
                panels.append(Panel(title, key_label(varied[0]), y_label, lines, swept=True))
    return panels[:_MOST_PANELS]


def score_sweeps(results: Results) -> list[Panel]:
    metrics = results._manifest.scenario["plots"]
    return [panel for metric in metrics for panel in sweep_panels(results, metric)]


def as_svg(results: Results, panel: Panel) -> bytes:
    with _style():
        figure = Figure(_size(results, 1, 1), layout="constrained")
        _draw(figure.subplots(), panel, results)
        _legend(figure, 2)
        figure.savefig(image := io.BytesIO(), format="svg", metadata={"Date": None})
    return image.getvalue()


def overview(results: Results) -> Figure:
    from matplotlib import pyplot

    panels = score_sweeps(results) or curve_panels(results, results._cells)
    panels = panels or [score_panel(results, results._cells)]
    columns, rows = min(2, len(panels)), (len(panels) + 1) // 2
    with _style():
        figure = pyplot.figure(figsize=_size(results, columns, rows), layout="constrained")
        for index, panel in enumerate(panels, 1):
            _draw(figure.add_subplot(rows, columns, index), panel, results)
        _legend(figure, 2 * columns)
        figure.suptitle(_wrapped("; ".join(results._manifest.sources), 55 * columns), size=10)
    return figure


def score_panel(results: Results, cells: list[CellEntry]) -> Panel:
    """Set the agents side by side, where there is neither a curve nor a sweep."""
    metric = results._manifest.scenario["metric"]
    scores = [(cell, found) for cell in cells if (found := results._interval(cell, metric))]
    lines = [
        Line(cell, [printable(cell.agent)], *np.array([found]).T[:3]) for cell, found in scores
    ]
    return Panel("", "", metric, lines, swept=True)


def _sweep_lines(
    results: Results, cells: list[CellEntry], key: str, metric: str | None
) -> list[Line]:
    numeric = all(type(cell.setting[key]) in (int, float) for cell in cells)
    points: dict[str, list[tuple[Any, Interval, CellEntry]]] = {}
    for cell in cells:
        if cell.key not in results._records:
            continue
        seconds = Interval(results._seconds(cell), np.nan, np.nan, 1)
        if found := results._interval(cell, metric) if metric else seconds:
            x = cell.setting[key] if numeric else _wrapped(label(cell.setting[key]), 18)
            points.setdefault(cell.agent, []).append((x, found, cell))
    lines = []
    for line in points.values():
        xs, scores, owners = zip(
            *(sorted(line, key=lambda p: p[0]) if numeric else line), strict=True
        )
        lines.append(Line(owners[0], list(xs), *np.array(scores).T[:3]))
    return lines


def _draw(axes: Axes, panel: Panel, results: Results) -> None:
    agents = list(results._manifest.scenario["agents"])
    ceiling = np.inf if panel.swept else _ceiling(panel.lines)
    for line in panel.lines:
        index = agents.index(line.cell.agent)
        colour = _COLOURS[index % len(_COLOURS)]
        dashes = "--" if line.cell.oracle else ":" if index >= len(_COLOURS) else "-"
        marker = _MARKERS[index % len(_MARKERS)] if panel.swept else ""
        name = _wrapped(agent_label(line.cell), 32)
        if line.reference:
            colour, dashes, marker, name = "#777777", "--", "", f"{line.reference} (reference)"
        axes.plot(line.x, line.mean, color=colour, ls=dashes, marker=marker, ms=4, lw=1.5, gid=name)
        if panel.swept:
            axes.vlines(line.x, line.low, line.high, color=colour, alpha=0.5)
        else:
            axes.fill_between(line.x, line.low, line.high, color=colour, alpha=0.15, lw=0)
    if ceiling < np.inf:
        axes.set_ylim(min(0, *(line.mean.min() for line in panel.lines)) - ceiling / 30, ceiling)
    xs = sorted({x for line in panel.lines for x in line.x})
    if panel.swept and not isinstance(xs[0], str):
        axes.set_xscale("log" if _is_wide(xs, 15) else "linear")
        axes.set_xticks([], minor=True)
        if len(xs) <= 8:
            axes.set_xticks(xs, [f"{x:,g}" if x % 1 else f"{x:,.0f}" for x in xs])
    if panel.swept and _is_wide(np.concatenate([line.mean for line in panel.lines]), 30):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.set(xlabel=printable(panel.x_label), ylabel=panel.y_label)
    axes.set_title(_wrapped(panel.title, 55), size=10)


def _ceiling(lines: list[Line]) -> float:
    """Let one line leave by the top, if it starts low and would flatten all the others."""
    *others, top = sorted(lines, key=lambda line: line.mean.max(initial=0))
    highs = (np.fmax(line.high, line.mean).max(initial=0) for line in others)
    ceiling = 1.25 * max(highs, default=0)
    leaves = len(others) > 1 and top.mean[0] < ceiling < top.mean.max() / 3
    return ceiling if leaves else np.inf


def _is_wide(values: Any, ratio: float) -> bool:
    return bool(min(values) > 0 and max(values) >= ratio * min(values))


def _legend(figure: Figure, columns: int) -> None:
    lines = {str(line.get_gid()): line for axes in figure.axes for line in axes.lines}
    names = [f"\u200b{name}" if name.startswith("_") else name for name in lines]  # else hidden
    where: Any = "outside lower center"
    figure.legend(list(lines.values()), names, loc=where, ncols=columns, frameon=False, fontsize=9)


def _size(results: Results, columns: int, rows: int) -> tuple[float, float]:
    legend_rows = -(-len(results._manifest.scenario["agents"]) // (2 * columns))
    return _SIZE[0] * columns, (_SIZE[1] - 0.4) * rows + 0.22 * legend_rows


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=2, placeholder="…")


@contextmanager
def _style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # the browser has fonts
        yield
