"""An experiment's finished runs, and the statistics that are asked of them."""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .claims import judge, pairings
from .manifest import SECONDS, CellEntry, Manifest
from .records import Record, thinned
from .statistics import INTERVAL, Interval, advantage, half_width, interval


class JudgedClaim(NamedTuple):
    claim: dict[str, Any]
    first: CellEntry
    second: CellEntry
    means: tuple[float, float]
    lead: Interval
    verdict: str


class Runs:
    """
    Attributes:
        records: by the key of a cell, and then by run.
        cells: those with a finished run.
        missing: how many runs are not finished.
    """

    def __init__(self, manifest: Manifest, records: dict[tuple[str, int], Record]) -> None:
        self.manifest = manifest
        self.records: dict[str, dict[int, Record]] = {}
        for (key, run), record in sorted(records.items(), key=lambda pair: pair[0]):
            self.records.setdefault(key, {})[run] = record
        self.cells = [cell for cell in manifest.cells if cell.key in self.records]
        self.missing = len(manifest.wanted()) - len(records)

    def values(self, cell: CellEntry, metric: str) -> dict[int, float]:
        records = self.records.get(cell.key, {})
        if metric == SECONDS:
            return {run: record.seconds for run, record in records.items()}
        return {run: r.metrics[metric] for run, r in records.items() if metric in r.metrics}

    def interval(self, cell: CellEntry, metric: str) -> Interval | None:
        values = self.values(cell, metric)
        return interval(np.array(list(values.values()))) if values else None

    def advantage(self, first: CellEntry, second: CellEntry, metric: str) -> Interval | None:
        values = self.values(first, metric), self.values(second, metric)
        return advantage(*values, self._better(metric))

    def never_differ(self, cells: Sequence[CellEntry], metric: str) -> bool:
        """Tell whether more runs of some agents were only the first one over again."""
        scores = [list(self.values(cell, metric).values()) for cell in cells]
        return not self.manifest.scenario["vary_instance"] and all(
            len(own) > 1 and np.allclose(own, own[0], 1e-12, 0) for own in scores
        )

    def _better(self, metric: str) -> str:
        return "lower" if metric == SECONDS else self.manifest.metrics[metric]["better"]

    def seconds(self, cell: CellEntry) -> float:
        """Return the median, which leaves out the run that waited for the compiler."""
        return float(np.median([record.seconds for record in self.records[cell.key].values()]))

    def judged(self) -> Iterator[JudgedClaim]:
        for claim in self.manifest.scenario["claims"]:
            for first, second in pairings(self.manifest, claim):
                ours, theirs = (self.values(cell, claim["metric"]) for cell in (first, second))
                if not isinstance(claim["than"], str):
                    theirs = dict.fromkeys(ours, claim["than"])
                if found := judge(claim, ours, theirs, self._better(claim["metric"])):
                    means = fmean(ours.values()), fmean(theirs.values())
                    yield JudgedClaim(claim, first, second, means, *found)

    def curve(
        self, cell: CellEntry, name: str, most: int = 1000, smooth: bool = False
    ) -> dict[str, Any]:
        """Return the mean over runs at no more than `most` points, with its interval.

        With `smooth`, the stretches are short at first, where agents learn fastest, and each
        point stands in the middle of its stretch.
        """
        lines = [r.curves[name] for r in self.records[cell.key].values() if name in r.curves]
        xs, ys = [np.empty(0)], [np.empty(0)]
        for x, y in lines:
            ends, means = thinned(y, most, 1.5 if smooth else 1)
            xs.append(thinned(x, most, 1.5)[1] if smooth else x[ends.astype(int) - 1])
            ys.append(means)
        points = pd.Series(np.concatenate(ys)).groupby(np.concatenate(xs))
        mean, runs = points.mean(), points.count().to_numpy()
        margin = half_width(points.std().to_numpy(), runs)
        centre = mean.to_numpy()
        columns = centre, centre - margin, centre + margin, runs
        return {"x": mean.index.to_numpy(), **dict(zip(INTERVAL, columns, strict=True))}
