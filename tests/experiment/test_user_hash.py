"""A resumed run must put a user where the stored runs of 0.3.0 have them."""

import zlib

import pytest

from subenv.data import synthetic_films
from subenv.experiment.runner import _user_hash

from helpers import make

FILMS = synthetic_films(60, 40)


@pytest.mark.parametrize(
    ("name", "options", "released"),
    [
        ("SlateReplay", {"strangers": FILMS}, f"with the strangers of {FILMS.source}"),
        ("SlateFitted", {}, "with people fitted to a synthetic log"),
    ],
)
def test_users_are_hashed_with_the_source_of_the_release(name, options, released):
    env = make(name, data=FILMS, min_ratings=1, **options)
    stored = ascii([f"{FILMS.source}, {released}", 7])
    assert _user_hash(env.source, 7) == zlib.crc32(stored.encode())
