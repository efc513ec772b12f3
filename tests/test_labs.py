import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

BUILD = runpy.run_path(Path(__file__).parents[1] / "docs" / "labs" / "build.py")
LABS = pytest.mark.parametrize("source", BUILD["SOURCES"], ids=lambda source: source.stem)


def test_the_notebooks_are_those_of_their_sources():
    files = BUILD["files"]()
    assert len(files) == 16
    for path, text in files.items():
        assert path.read_text("utf-8") == text, "run python docs/labs/build.py"
        assert ("your turn" in text) == ("## Answers" not in text) == (path.parent.name == "labs")


@LABS
def test_a_solution_runs_and_shows_tables_and_plots(source, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    book = BUILD["notebook"](source, "solution")
    NotebookClient(book, timeout=240, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    assert {"image/png", "text/html"} <= {kind for o in outputs for kind in o.get("data", {})}
    assert sum(output.get("text", "").startswith("Right") for output in outputs) == 2


@LABS
@pytest.mark.parametrize("exercise", [0, 1])
def test_a_check_rejects_a_wrong_answer(source, exercise, monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: None)
    cells = BUILD["notebook"](source, "solution", wrong_at=exercise).cells
    code, namespace = [cell.source for cell in cells if cell.cell_type == "code"], {}
    check = [number for number, text in enumerate(code) if 'print("Right' in text][exercise]
    exec("\n".join(code[:check]), namespace)
    with pytest.raises(AssertionError, match="(?s)Expected: .+Came: .+Likely slip: .+"):
        exec(code[check], namespace)
    pyplot.close("all")
