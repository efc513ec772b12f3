"""Starting up, parallel runs, and how time grows with rounds and runs."""

import os
import subprocess
import sys
import tempfile

from _timing import seconds, show


def python(*words, **environment):
    with tempfile.TemporaryDirectory() as folder:
        settings = {**os.environ, **environment}
        subprocess.run(
            [sys.executable, *words], cwd=folder, env=settings, capture_output=True, check=True
        )


def run(scenario, *words, **environment):
    return seconds(lambda: python("-m", "subenv", "run", scenario, *words, **environment), 0)


def main():
    base = seconds(lambda: python("-c", "import gymnasium"), 9)
    for what, words, limit in (
        ("import subenv", ["-c", "import subenv"], 1.5),
        ("subenv --help", ["-m", "subenv", "--help"], 3),
        ("subenv list", ["-m", "subenv", "list"], 5),
    ):
        show(
            f"{what}: time over import gymnasium",
            seconds(lambda w=words: python(*w), 9) / base,
            at_most=limit,
        )

    with tempfile.TemporaryDirectory() as out:
        again = seconds(lambda: python("-m", "subenv", "run", "quickstart", "--out", out), 5)
    show("a finished scenario again: time over import gymnasium", again / base, at_most=10)


def growing():
    with tempfile.TemporaryDirectory() as empty:
        cold, warm = (run("quickstart", NUMBA_CACHE_DIR=empty) for _ in range(2))
    show(
        "quickstart with nothing compiled: time over a second run",
        cold / warm,
        detail=f"{cold:.0f} s against {warm:.0f} s",
    )

    usual, one = (min(run("quickstart", *w) for _ in range(5)) for w in ([], ["--jobs", "1"]))
    detail = f"{usual:.1f} s against {one:.1f} s"
    show("quickstart: time by default over --jobs 1", usual / one, at_most=1.1, detail=detail)

    run("movie-questions", "--runs", "1", "--set", "env.rounds=10")
    one, two = (run("movie-questions", "--runs", "4", "--jobs", jobs) for jobs in "12")
    show(
        "movie-questions, 4 runs: speed of 2 jobs over 1",
        one / two,
        at_least=1.7,
        detail=f"{two:.0f} s against {one:.0f} s",
    )

    def quickstart(runs, rounds):
        return run(
            "quickstart", "--jobs", "1", "--runs", str(runs), "--set", f"env.rounds={rounds}"
        )

    small = quickstart(3, 10_000)
    show("quickstart: time for 10 times the rounds", quickstart(3, 100_000) / small, at_most=12)
    show("quickstart: time for 10 times the runs", quickstart(30, 10_000) / small, at_most=12)


if __name__ == "__main__":
    main()
    growing()
