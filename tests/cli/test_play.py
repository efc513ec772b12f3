import io
from pathlib import Path

import pandas as pd
import pytest

from subenv.experiment import papers

TABLE = "title,old,funny\n[bold]Up,no,yes\nHeat,yes,no\nAirplane,yes,yes\n"


@pytest.fixture
def play(command, monkeypatch):
    Path("t.csv").write_text(TABLE)

    def run(typed, *words):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed) if isinstance(typed, str) else typed)
        return command("play", *words)

    return run


def test_twenty_questions_finds_the_film_despite_a_typo(play):
    words = "--data", "t.csv", "--agent", "WorstCaseGreedy"
    outcome = play("yse\n Y\nno\n", "twentyquestions", *words)
    assert outcome.status == 0
    for line in ("Please answer yes or no", "2 left: Heat; Airplane", "It is: Heat"):
        assert line in outcome.out
    assert "It is: [bold]Up" in play("n\n", "TwentyQuestions-v0", *words).out


class Player(io.StringIO):
    """Answers the last prompt for one film, with some slips first."""

    def __init__(self, films, row, slips):
        self.films, self.row, self.slips, self.asked = films, row, list(slips), []

    def hear(self, prompt):
        self.asked.append(question := prompt.strip().partition(". ")[2][:-1])
        if question.startswith("Is it "):
            return "ny"[question[6:] == self.films.names[self.row]]
        truth = self.films.answers[self.row, self.films.questions.index(question)]
        slip = self.slips.pop(0) if self.slips else None
        return "ny"[int(truth) ^ (slip == "lie")] if slip in (None, "lie") else slip


def test_a_player_wins_despite_skips_and_a_wrong_answer(play, monkeypatch, movielens, real_data):
    for title in ("Toy Story (1995)", "Matrix, The (1999)", "Casablanca (1942)"):
        slips = ["lie", "undo", None, "don't know", "lie"]
        player = Player(movielens, movielens.names.index(title), slips)
        monkeypatch.setattr("subenv.cli.play.prompts.ask", player.hear)
        out = play("", "TwentyQuestions", "--data", real_data / "ml-latest-small").out
        assert f"It is: {title}" in out
        assert player.asked[2] == player.asked[0]
        assert not [q for q in player.asked if "rating" in q]


def test_a_number_can_be_searched_for_and_names_agree_with_the_menu(play):
    out = play("/1234\n1234\nq\n", "SlateClicks").out
    assert "  1234  Synthetic film 1234" in out
    assert "Synthetic film 1234" in out.partition("> 1234")[2]
    out = play("1 2 3 4 5\n" * 30, "SlateSessions", "--set", "patience=0.1", "--seed", 0).out
    assert "Your user has left" in out


def test_answers_that_fit_nothing(play):
    Path("a.py").write_text(
        "import subenv\nclass A(subenv.Agent):\n"
        "    def act(self, o): return int(o['answers'][0] >= 0)\n"
    )
    Path("t.csv").write_text("title,a,b,c\nw,1,1,1\nx,1,1,0\ny,0,0,0\n")
    assert (
        "fit no item"
        in play("y\nn\n", "TwentyQuestions", "--data", "t.csv", "--agent", "a.py:A").out
    )


def test_cold_start_ends_with_the_closest_hypothesis(play):
    out = play("y\nn\n" * 50, "subenv/InteractiveCover-v0").out
    assert "hypotheses still to cover" in out
    assert "The closest: fans of Synthetic film" in out


def test_a_list_is_scored_beside_an_agents(play):
    out = play("0\n1 1\nbroad\n2, 1\n\n", "AdPlacement", "--seed", 0, "--set", "rounds=2").out
    assert out.count("Please type 1 to 25 different numbers") == 2
    assert "You: 2, 4 in all. OfflineAdaptiveResidual (oracle): 2, 4 in all." in out
    assert "and LSBGreedy" in play("1 2 3\n" * 10, "SlateClicks-v0").out


def test_a_film_that_was_shown_is_refused_with_the_reason(play):
    out = play("1\n1 2\n\n2\n", "SlateReplay-v0", "--set", "rounds=2", "--seed", "0").out
    assert out.count("Already shown, and nobody clicks an item twice: Synthetic film") == 2
    assert out.count("in all.") == 4


def test_the_end_of_input_ctrl_c_and_a_wrong_name(play):
    class Interrupted(io.StringIO):
        def readline(self):
            raise KeyboardInterrupt

    for typed in ("", "1\nq\n"):
        outcome = play(typed, "Ranking")
        assert (outcome.status, "Stopped before the end" in outcome.out) == (0, True)
    assert play(Interrupted(), "Ranking").status == 130
    assert 'Did you mean "Ranking-v0"' in play("", "Rankin").err
    assert "cannot be played by hand" in play("", "Shortlist").err


def test_reproduce_writes_a_row_for_each_claim(command, monkeypatch):
    monkeypatch.setattr(
        papers, "PAPERS", [papers.PAPERS[1]._replace(scenarios=["cover-tolerance"])]
    )
    assert command("reproduce", "--quick", "--jobs", 1).status == 0
    table = pd.read_csv("results/papers/claims.csv")
    assert table[["runs", "verdict"]].to_numpy().tolist() == [[3, "holds"]] * 2 + [
        [3, "does not hold"]
    ]
    page = Path("results/papers/claims.html").read_text("utf-8")
    assert all(text in page for text in ("Cost falls as", "Synthetic films", "reconstructed"))
    assert Path("results/papers", table["report"][0]).is_file()


def test_a_conversation_takes_numbers_undo_and_dont_know(play):
    rows = [f"Film {n},{['drama', 'comedy', 'war'][n % 3]},{n}" for n in range(12)]
    Path("t.csv").write_text("\n".join(["title,genre,votes", *rows]))
    words = "Conversation-v0", "--data", "t.csv", "--set", "k=1"
    out = play("9\n?\nu\n1\nn\ny\n", *words).out
    assert "1. What is its genre?\n   1  comedy" in out
    assert "Please answer 1 to 3, n for none of these, ? if you don't know, or u to undo." in out
    assert "Taken back." in out
    assert "It is: Film 4. That took 3 turns." in out
    assert "--set prior=popular" in out
    assert "I give up. Next I would" in play("n\n", *words, "--set", "max_turns=1").out
    assert "leave out --agent" in play("", *words, "--agent", "MaxEntropy").err


def test_twenty_questions_asks_for_no_date_of_entry(play):
    rows = [f"Film {n},{n % 2},2020-01-{n + 10}" for n in range(12)]
    Path("t.csv").write_text("\n".join(["title,funny,date_added", *rows]))
    out = play("y\nn\nn\n", "TwentyQuestions", "--data", "t.csv").out
    assert "1. funny?" in out
    assert "date_added" not in out


@pytest.mark.parametrize(("typed", "film"), [("d", 1), ("French", 2), ("skip", 3), ("None", 4)])
def test_an_option_that_is_typed_as_it_is_shown_is_chosen(play, typed, film):
    values = ["other", "D", "fre", "skip", "none"]
    rows = [f"Film {n},{values[n % 5]}" for n in range(30)]
    Path("t.csv").write_text("\n".join(["title,language", *rows]))
    out = play(f"{typed}\n", "Conversation", "--data", "t.csv", "--set", "k=1").out
    assert f"Is it one of these?\n   1  Film {film}\n" in out


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        (["k.x=2"], 'unknown option "k.x"'),
        (["wording=3", "wording.2020=Which?"], "wording must map"),
        (["wording.2020=Which?"], "1. Which?"),
        (["ask=2020"], "1. What is its 2020?"),
    ],
)
def test_the_finders_options_are_read_as_written(play, changes, text):
    Path("t.csv").write_text(
        "\n".join(["title,2020", *(f"F {n},{'abc'[n % 3]}" for n in range(30))])
    )
    flags = [word for change in changes for word in ("--set", change)]
    outcome = play("", "Conversation", "--data", "t.csv", *flags)
    assert text in outcome.out + outcome.err
