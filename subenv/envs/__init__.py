"""The register of environments. It names their classes by string, so importing it is quick."""

from typing import NamedTuple

import gymnasium as gym

__all__: list[str] = []

RANKING = "online ranking"
SLATES = "slates"
NOISY = "noisy selection"
INTERACTIVE = "interactive cover"
SHORTLIST = "shortlists"


class Entry(NamedTuple):
    family: str
    entry_point: str
    summary: str
    vector: str | None = None
    """The entry point of its native vector form, if it has one."""


ENVIRONMENTS = {
    "subenv/Ranking-v0": Entry(
        RANKING,
        "ranking.custom:Ranking",
        "order items to cover your own objectives early",
        "ranking.vector:RankingVector",
    ),
    "subenv/AdPlacement-v0": Entry(
        RANKING,
        "ranking.ads:AdPlacement",
        "order placements to reach each ad's clicks early",
        "ranking.vector:AdPlacementVector",
    ),
    "subenv/MovieQuestions-v0": Entry(
        RANKING,
        "ranking.questions:MovieQuestions",
        "order questions to rule out most films early",
        "ranking.vector:MovieQuestionsVector",
    ),
    "subenv/Diagnosis-v0": Entry(
        RANKING,
        "ranking.questions:Diagnosis",
        "order tests to rule out other diagnoses early",
        "ranking.vector:DiagnosisVector",
    ),
    "subenv/SearchClicks-v0": Entry(
        RANKING,
        "ranking.search:SearchClicks",
        "order a query's results to show the clicked early",
        "ranking.vector:SearchClicksVector",
    ),
    "subenv/SlateClicks-v0": Entry(
        SLATES,
        "slates.env:SlateClicks",
        "learn one person's tastes from clicks on slates",
        "slates.vector:SlateClicksVector",
    ),
    "subenv/SlateReplay-v0": Entry(
        SLATES,
        "slates.replay:SlateReplay",
        "serve strangers, who click what they really liked",
        "slates.vector:SlateReplayVector",
    ),
    "subenv/InteractiveCover-v0": Entry(
        INTERACTIVE,
        "interactive.cover:InteractiveCover",
        "ask until every plausible taste is served",
    ),
    "subenv/TwentyQuestions-v0": Entry(
        INTERACTIVE,
        "interactive.twenty:TwentyQuestions",
        "ask, hear, and ask again to find a film",
        "interactive.vector:TwentyQuestionsVector",
    ),
    "subenv/ValueQueries-v0": Entry(
        NOISY, "noisy.answers:ValueQueries", "choose a set from noisy measures of gains"
    ),
    "subenv/PreferenceQueries-v0": Entry(
        NOISY, "noisy.answers:PreferenceQueries", "choose a set from noisy comparisons"
    ),
    "subenv/Shortlist-v0": Entry(
        SHORTLIST, "shortlist.env:Shortlist", "shrink a catalogue once, for users yet to come"
    ),
}


def register_all() -> None:
    for id_, entry in ENVIRONMENTS.items():
        if id_ not in gym.registry:
            # Each environment enforces the order of calls itself, and is tested with check_env.
            gym.register(
                id_,
                f"{__name__}.{entry.entry_point}",
                vector_entry_point=entry.vector and f"{__name__}.{entry.vector}",
                order_enforce=False,
                disable_env_checker=True,
            )
