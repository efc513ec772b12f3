import pandas as pd

import subenv


def test_runs_are_redone_when_only_tags_of_single_films_change(tmp_path):
    """Such tags give no questions, so the catalogue's checksum stays the same."""
    films = pd.DataFrame({"movieId": range(1, 13), "title": "F", "genres": ["Drama", "War"] * 6})
    (tmp_path / "films").mkdir()
    films.to_csv(tmp_path / "films/movies.csv", index=False)

    def turns(n_tagged, out):
        tags = {
            "userId": 1,
            "movieId": range(1, n_tagged + 1),
            "tag": list("abcdefghijkl")[:n_tagged],
        }
        pd.DataFrame(tags).to_csv(tmp_path / "films/tags.csv", index=False)
        env = {"id": "subenv/Conversation-v0", "data": tmp_path / "films", "k": 1}
        options = {"runs": 2, "episodes": "everybody", "jobs": 1, "out": tmp_path / out}
        return subenv.compare(env, ["InformationGain"], **options).summary["mean"][0]

    assert turns(1, "out") > turns(12, "out") == turns(12, "fresh")
