"""MovieLens releases (Harper & Konstan 2015)."""

from pathlib import Path

import numpy as np

from .._errors import InputError
from .catalogue import Catalogue
from .decoding import file_bytes
from .films import film_catalogue
from .ratings import item_indices, read_ratings
from .reader import Format, read_sheet
from .table import unique_ids


def read_movielens(folder: Path, form: Format) -> Catalogue:
    found = [*folder.glob("movies.csv")] or sorted(folder.glob("*/movies.csv"))
    if len(found) != 1:
        holds = f"holds {len(found)} releases" if found else "has no movies.csv"
        raise InputError(f"{folder} {holds}. Give one MovieLens folder, or the file of a table")
    folder = found[0].parent
    movies = read_sheet("movies.csv", file_bytes(found[0]), form)
    ids = unique_ids(movies, movies["movieId"])
    titles = movies["title"].cells()
    genres = [[name.strip() for name in cell.split("|")] for cell in movies["genres"].cells()]
    notes, ratings = movies.notes, None
    tags: list[list[str]] = [[] for _ in ids]
    for name in ("ratings.csv", "tags.csv"):
        if not (folder / name).exists():
            notes.append(f"there is no {name}")
            continue
        sheet = read_sheet(name, file_bytes(folder / name), form, unused=["timestamp"])
        if name == "ratings.csv":
            ratings = read_ratings(sheet, ["userId", "movieId", "rating"], ids, movies.name, form)
        else:
            films = item_indices(sheet, "movieId", ids, movies.name)
            tag = sheet["tag"]
            for pair in np.unique(films.astype(np.int64) << 32 | tag.codes).tolist():
                tags[pair >> 32].append(tag.values[pair & 0xFFFFFFFF])
        notes += sheet.notes
    source = f"{folder.resolve().name} (MovieLens: Harper & Konstan 2015, GroupLens)"
    return film_catalogue(source, ids, titles, genres, tags, ratings, notes)
