"""What must be worked out about runs of formats 1 and 2."""

from .manifest import CellEntry

_USUAL_PEOPLE = {
    "subenv/SlateClicks-v0": "all",
    "subenv/SlateReplay-v0": "test",
    "subenv/SlateSessions-v0": "test",
}


def met_split_people(cell: CellEntry) -> bool:
    env = cell.recipe.get("env", {})
    if isinstance(env.get("id"), dict):  # it was built
        env = env["id"]
    usual = _USUAL_PEOPLE.get(str(env.get("id")))
    return usual is not None and env.get("people", usual) != "all" and env.get("user") is None
