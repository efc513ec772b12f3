"""A Recommender's calls with a store, as its synthetic log grows."""

import itertools
import tempfile

from logs import log_of

import subenv
import subenv_agents

from _timing import peak_bytes, seconds, show

FILMS = subenv.data.synthetic_films()


def a_call(recommender):
    """Return the seconds of one recommend, where each user comes three times."""
    calls = itertools.count()
    return seconds(lambda: [recommender.recommend(next(calls) // 3) for _ in range(300)], 7) / 300


def main(folder):
    times = []
    openings = []
    memory = []
    for count in (1000, 1_000_000):
        path = f"{folder}/{count}.db"
        subenv.Recommender(FILMS, store=path, log=log_of(count, FILMS.ids, count))
        openings.append(seconds(lambda path=path: subenv.Recommender(FILMS, store=path)))
        times.append(a_call(subenv.Recommender(FILMS, store=path)))
        memory.append(peak_bytes(lambda path=path: a_call(subenv.Recommender(FILMS, store=path))))
    for what, (few, many) in ("recommend", times), ("opening", openings), ("memory", memory):
        show(f"{what}: a million users over 1,000", many / few, at_most=2)
    recommender = subenv.Recommender(FILMS, store=f"{folder}/regular.db", repeat=True)
    times = []

    def visit(user):
        slate = recommender.recommend(user)
        recommender.feedback(user, slate, slate[:1])

    for visits in (9, 999):
        users = [f"{visits}: {number}" for number in range(8)]
        for user in users * visits:
            visit(user)
        times.append(seconds(lambda waiting=users: visit(waiting.pop()), 7))
    show("a user's 1,000th visit over their 10th", times[1] / times[0], at_most=2)

    class Mine(subenv_agents.SharedTastes):
        pass

    base, mine = (a_call(subenv.Recommender(FILMS, kind)) for kind in ("SharedTastes", Mine))
    detail = f"{base * 1e3:.2f} ms"
    show("recommend: a subclass of SharedTastes over it", mine / base, at_most=1.2, detail=detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
