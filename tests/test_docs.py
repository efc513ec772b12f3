"""Run the manual's examples, page by page and in order.

A block whose fence names a file, as in ```toml title="mine.toml", is saved under that name.
Python blocks share a namespace. In `sh` blocks, the lines that start with `subenv` are run.
`console` blocks show commands that need a download, a person or many minutes.
"""

import code
import re
import runpy
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/reference/*.md")),
]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def run(block, page, namespace):
    """A block without a class or a function must also run when it is pasted at Python's prompt."""
    if re.search("^(class|def) ", block, re.MULTILINE):
        exec(compile(block, page.name, "exec"), namespace)
        return
    pending = ""
    for line in block.splitlines():
        pending += f"{line}\n"
        statement = code.compile_command(pending[:-1], page.name)
        if statement:
            exec(statement, namespace)
            pending = ""
    assert not pending, "the prompt would still wait for a blank line"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, command):
    text, namespace = page.read_text("utf-8"), {"__name__": "example"}
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", BLOCK.sub("", text)):
        assert (page.parent / target).exists(), target
    for language, name, block in BLOCK.findall(text):
        if name:
            Path(name).write_text(block, "utf-8")
        elif language == "python":
            run(block, page, namespace)
        elif language == "sh":
            for line in re.findall(r"^subenv (.*)", block, re.MULTILINE):
                outcome = command(*shlex.split(line, comments=True))
                assert outcome.status == 0, outcome.err
    pyplot.close("all")


@pytest.mark.parametrize(
    ("plain", "expected"),
    [
        ("ŵ·x + α sqrt(xᵀM⁻¹x)", r"\hat{w}\cdot{}x + α\,\sqrt{x^\top{}M^{-1}x}"),
        ("Π_(s in S) (1 - P[s])", r"\prod_{s \in S}\,(1 - P[s])"),
        ("sqrt(ln N / (N t))", r"\sqrt{\mathrm{ln}\,N / (N\,t)}"),
        ("max{q : q <= L̂_I}", r"\mathrm{max}\{q : q \le \hat{L}_I\}"),
    ],
)
def test_a_docstrings_formula_becomes_latex(plain, expected):
    assert runpy.run_path(ROOT / "docs" / "_formulas.py")["latex"](plain) == expected
