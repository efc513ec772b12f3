import numpy as np
import pandas as pd
import pytest

from helpers import make


@pytest.mark.parametrize("name", ["TwentyQuestions", "Conversation"])
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("votes", ["0", "9", "29", "5999"]),
        ("numVotes", ["", "9.0", "29.0", "5999.0"]),
        ("vote_count", ["-1", "9", "29", "5,999"]),
        ("ratings_count", ["0", "9", "29", "5.999e3"]),
    ],
)
def test_popular_reads_a_column_of_counts(name, header, cells, tmp_path):
    books = pd.DataFrame({"title": list("abcd"), "genre": list("xxyy"), header: cells})
    books.to_csv(tmp_path / "books.csv", index=False)
    prior = make(name, data=tmp_path / "books.csv", prior="popular").task.prior
    assert prior == pytest.approx(np.array([1, 10, 30, 6000]) / 6041)


def test_the_scenario_tells_agents_apart_though_there_are_few_questions(command):
    """With 60 turns for these 40 questions, all agents would end up knowing the same."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((1000, 40)) < rng.uniform(0.01, 0.3, 40)).add_prefix("tag ")
    table["votes"] = rng.zipf(1.7, 1000).clip(max=500)
    table.to_csv("films.csv", index_label="id")
    command("run", "wrong-answers", "--data", "films.csv", "--runs", 2, "--jobs", 1, "--out", "out")
    covered = pd.read_csv("out/summary.csv").query("metric == 'covered'").set_index("agent")["mean"]
    assert covered["posterior"] > covered["random"] + 0.2


@pytest.mark.parametrize(("error", "last_column"), [(0, "Shortfall"), (0.1, "Likeliest")])
def test_a_transcript_has_the_responses_that_the_agent_got(error, last_column):
    table = np.random.default_rng(0).random((200, 30)) < 0.5
    env = make("TwentyQuestions", data=table, remaining=1, error=error)
    env.reset(seed=0, options={"user": 7})
    responses = [env.step(question)[4]["response"] for question in range(5)]
    (exhibit,) = env.exhibits()
    assert exhibit.columns[-1] == last_column
    expected = [
        ["no", "yes"][response] + ("" if response == truth else " (wrong)")
        for response, truth in zip(responses, table[7, :5], strict=True)
    ]
    assert [row[2] for row in exhibit.rows] == expected
