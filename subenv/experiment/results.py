"""Finished runs, as tables."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .claims import pairings, verdict
from .identity import label
from .manifest import SECONDS, CellEntry, Manifest
from .runner import Record, thinned
from .statistics import Interval, advantage, half_width, interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INTERVAL = ("mean", "ci_low", "ci_high", "runs")


class Results:
    """What `compare` and `load_results` return. Intervals are 95%, over runs.

    Each table starts with the columns `agent`, `oracle`, and one for each swept key.
    """

    def __init__(self, manifest: Manifest, records: dict[tuple[str, int], Record]) -> None:
        self._manifest = manifest
        self._records: dict[str, dict[int, Record]] = {}
        for (key, run), record in sorted(records.items(), key=lambda pair: pair[0]):
            self._records.setdefault(key, {})[run] = record
        self._cells = [cell for cell in manifest.cells if cell.key in self._records]
        self._missing = len(manifest.wanted()) - len(records)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Then `metric`, `mean`, `ci_low`, `ci_high` and `runs`."""
        return pd.DataFrame(
            {**_labels(cell), "metric": metric, **dict(zip(_INTERVAL, found, strict=True))}
            for cell in self._cells
            for metric in self._manifest.metrics
            if (found := self._interval(cell, metric))
        )

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Then `run`, `metric` and `value`."""
        return pd.DataFrame(
            {**_labels(cell), "run": run, "metric": metric, "value": value}
            for cell in self._cells
            for run, record in self._records[cell.key].items()
            for metric, value in record.metrics.items()
        )

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Then `curve`, `x`, `mean`, `ci_low`, `ci_high` and `runs`."""
        frames = [
            pd.DataFrame({**_labels(cell), "curve": name, **self._curve(cell, name)})
            for cell in self._cells
            for name in self._manifest.curves
        ]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    @cached_property
    def claims(self) -> pd.DataFrame:
        """Then `than`, `metric`, the interval of the paired advantage, `verdict` and `source`."""
        return pd.DataFrame(
            {
                **_labels(cell),
                **{key: claim[key] for key in ("than", "metric")},
                **dict(zip(_INTERVAL, lead, strict=True)),
                "verdict": verdict(lead),
                "source": claim.get("source", ""),
            }
            for claim, cell, _, lead in self._judged()
        )

    def plot(self) -> "Figure":
        """Draw the report's plots in one pyplot figure, and return it."""
        from .plots import overview

        return overview(self)

    def __repr__(self) -> str:
        return self.summary.to_string(index=False)

    def _repr_html_(self) -> str:
        return self.summary.to_html(index=False, float_format="{:.4g}".format)

    def _values(self, cell: CellEntry, metric: str) -> dict[int, float]:
        records = self._records.get(cell.key, {})
        if metric == SECONDS:
            return {run: record.seconds for run, record in records.items()}
        return {run: r.metrics[metric] for run, r in records.items() if metric in r.metrics}

    def _interval(self, cell: CellEntry, metric: str) -> Interval | None:
        values = self._values(cell, metric)
        return interval(np.array(list(values.values()))) if values else None

    def _advantage(self, first: CellEntry, second: CellEntry, metric: str) -> Interval | None:
        better = "lower" if metric == SECONDS else self._manifest.metrics[metric]["better"]
        return advantage(self._values(first, metric), self._values(second, metric), better)

    def _seconds(self, cell: CellEntry) -> float:
        """Return the median, which leaves out the run that waited for the compiler."""
        return float(np.median([record.seconds for record in self._records[cell.key].values()]))

    def _judged(self) -> list[tuple[dict[str, Any], CellEntry, CellEntry, Interval]]:
        return [
            (claim, first, second, lead)
            for claim in self._manifest.scenario["claims"]
            for first, second in pairings(self._manifest, claim)
            if (lead := self._advantage(first, second, claim["metric"]))
        ]

    def _curve(self, cell: CellEntry, name: str, most: int = 1000) -> dict[str, Any]:
        """Return the mean over runs at no more than `most` points, with its interval."""
        lines = [r.curves[name] for r in self._records[cell.key].values() if name in r.curves]
        xs, ys = [np.empty(0)], [np.empty(0)]
        for x, y in lines:
            ends, means = thinned(y, most)
            xs.append(x[ends.astype(int) - 1])
            ys.append(means)
        points = pd.Series(np.concatenate(ys)).groupby(np.concatenate(xs))
        mean, runs = points.mean(), points.count().to_numpy()
        margin = half_width(points.std().to_numpy(), runs)
        centre = mean.to_numpy()
        columns = centre, centre - margin, centre + margin, runs
        return {"x": mean.index.to_numpy(), **dict(zip(_INTERVAL, columns, strict=True))}


def _labels(cell: CellEntry) -> dict[str, Any]:
    setting = {k: label(v) if isinstance(v, list | dict) else v for k, v in cell.setting.items()}
    return {"agent": cell.agent, "oracle": cell.oracle, **setting}
