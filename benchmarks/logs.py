"""Judging a slate on a large log, and serving a visitor beside many others. All is synthetic."""

import tempfile

import numpy as np
import pandas as pd

import subenv

from _timing import seconds, show


def log_of(count, ids):
    rng = np.random.default_rng(0)
    items = (rng.integers(20, size=(count, 1)) + np.arange(5)) % 20
    columns = {"slate": np.arange(count).repeat(5), "user": np.arange(count).repeat(5) % 100_000}
    columns |= {"position": np.tile(np.arange(1, 6), count), "item": np.array(ids)[items.ravel()]}
    columns |= {"click": 1 * (rng.random(5 * count) < 0.1)}
    return pd.DataFrame(columns | {"probability": np.tile([0.05, 1, 1, 1, 1], count)})


def main():
    films = subenv.data.synthetic_films()
    log, slate = log_of(200_000, films.ids), list(films.ids[:5])
    with tempfile.TemporaryDirectory() as folder:
        log.to_csv(path := f"{folder}/log.csv", index=False)
        reading = seconds(lambda: pd.read_csv(path))
        for name, given in (
            ("a DataFrame", [log, slate]),
            ("with topics", [log, slate, films]),
            ("the file", [path, slate]),
        ):
            ours = seconds(lambda given=given: subenv.logs.evaluate(*given))
            show(
                f"evaluate, a million rows, {name}: time over read_csv's", ours / reading, at_most=5
            )
    times = []
    for count in (1000, 100_000):
        shop, visitors = subenv.Recommender(films, log=log_of(count, films.ids)), iter(range(1000))
        times.append(seconds(lambda s=shop, v=visitors: [s.recommend(next(v)) for _ in range(250)]))
    detail = f"{times[1] / 250 * 1e3:.2f} ms"
    show("recommend, 100,000 visitors over 1,000", times[1] / times[0], at_most=2, detail=detail)


if __name__ == "__main__":
    main()
