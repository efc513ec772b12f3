"""The questions that a film site can ask, for MovieLens and the synthetic catalogue alike."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .catalogue import Catalogue, Ratings
from .questions import no_questions, shared_values, thresholds
from .sheet import Column
from .table import assemble

_CUTS = 15
_YEAR = re.compile(r"\((\d{4})(?:[-–]\d{0,4})?\)+\s*(?:\(V\))?$")
_NO_GENRE = {"(no genres listed)", "unknown"}


def film_catalogue(
    source: str,
    ids: tuple[Any, ...],
    titles: Sequence[str],
    genres: Sequence[Sequence[str]],
    tags: Sequence[Sequence[str]],
    ratings: Ratings | None,
    notes: Sequence[str] = (),
) -> Catalogue:
    """Ask about genres, the year in the title, ratings, popularity, and tags of 2 films or more."""
    n_films = len(ids)
    genres = [[name for name in film if name.casefold() not in _NO_GENRE] for film in genres]
    years = [float(match[1]) if (match := _YEAR.search(title)) else np.nan for title in titles]
    measures = {"year": np.array(years)}
    if ratings is not None:
        counts = np.bincount(ratings.items, minlength=n_films)
        totals = np.bincount(ratings.items, ratings.values, n_films)
        means = np.divide(totals, counts, out=np.full(n_films, np.nan), where=counts > 0)
        measures["mean rating"] = np.floor(10 * means + 1e-9) / 10  # so "at least 3.5" is exact
        measures["number of ratings"] = counts.astype(float)

    def listed(name: str, values: Sequence[Sequence[str]], min_films: int) -> Any:
        each = Column(name, np.arange(n_films, dtype=np.int32), [""] * n_films)
        joined = Column.from_cells(name, ["|".join(film) for film in values])
        return joined, "lists", shared_values(name, each, values, min_films)

    columns = [
        (Column.from_cells("title", titles), "names", no_questions(n_films)),
        listed("genre", genres, 1),
        *(
            (Column.from_cells(name, values), "numbers", thresholds(name, values, _CUTS))
            for name, values in measures.items()
        ),
        listed("tag", tags, 2),
    ]
    names = tuple(title or f"film {id_}" for title, id_ in zip(titles, ids, strict=True))
    return assemble(source, ids, names, columns, ratings=ratings, notes=tuple(notes))
