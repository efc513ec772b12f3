"""The suite's report: one picture of an agent's scores by task, and their table."""

import math
import os
from contextlib import suppress

import pandas as pd
from matplotlib.figure import Figure

from .._utils.errors import InputError
from .._utils.text import format_number
from ..report.drawing import figure_svg
from ..report.pages import data_uri, templates
from ..report.tables import csv_text
from ..results.locked_folder import LockedFolder
from .scoring import BASELINE, REFERENCE, Row, Scoreboard
from .tasks import BY_NAME

HEADER = ["Task", "Metric", "Baseline", "Reference", "Agent", "Score", "95% interval"]
_FAR_SCORE = 4
"""On a linear axis, one score beyond this would press 0 and 1 together."""


def check_folder(out: str | os.PathLike[str]) -> None:
    """Refuse a folder in which `publish` would write over what is not the suite's."""
    folder = LockedFolder(out).folder
    with suppress(OSError), (folder / "scores.csv").open("rb") as scores:
        if scores.readline().strip() == ",".join(Row._fields).encode():
            return
    for name in ("scores.csv", "report.html", "manifest.json"):
        if os.path.exists(folder / name):  # noqa: PTH110  (Path's may raise)
            raise InputError(
                f"cannot use {folder}: it holds a {name} of something else. Choose another folder"
            )


def publish(board: Scoreboard, agent: str, out: str | os.PathLike[str]) -> None:
    table = board.table()
    scored = table.dropna(subset="score")
    page = templates.get_template("suite.html.jinja").render(
        agent=agent,
        picture=data_uri(figure_svg(lambda: _figure(scored))) if len(scored) else None,
        header=HEADER,
        rows=rows_of(board),
        tasks=BY_NAME,
        sources=board.sources,
        omissions=board.omissions,
    )
    folder = LockedFolder(out)
    with folder.locked():
        folder.write("scores.csv", csv_text(table).encode(errors="replace"))
        folder.write("report.html", page.encode(errors="replace"))


def rows_of(board: Scoreboard) -> list[list[str]]:
    rows = []
    for row in board.players_rows():
        means = board.mean(row.task, BASELINE), board.mean(row.task, REFERENCE), row.mean
        scaled = [f"{row.score:z.2f}", f"{row.ci_low:z.2f} to {row.ci_high:z.2f}"]
        if math.isnan(row.score):
            scaled = ["", ""]
        rows.append([row.task, row.metric, *(format_number(mean, 4) for mean in means), *scaled])
    return rows


def _figure(table: pd.DataFrame) -> Figure:
    figure = Figure((7.5, 1.1 + 0.35 * len(table)), layout="constrained")
    axes = figure.subplots()
    for end in (0, 1):
        axes.axvline(end, color="0.4", linestyle="--", linewidth=1)
    margins = table["ci_high"] - table["score"]
    axes.errorbar(table["score"], table["task"], xerr=margins, fmt="o", color="#0072b2", capsize=3)
    axes.set_ylim(len(table) - 0.5, -0.5)
    label = "score: 0 is the baseline, and 1 the reference"
    if table["score"].abs().max() > _FAR_SCORE:
        axes.set_xscale("symlog", linthresh=1)
        axes.xaxis.set_major_formatter("{x:g}")
        label += " (logarithmic beyond ±1)"
    axes.set_xlabel(label)
    return figure
