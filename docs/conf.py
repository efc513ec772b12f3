"""Sphinx's settings. `make docs` builds the site."""

import re
import runpy
from pathlib import Path

from pygments.lexers.special import TextLexer

import subenv

PARTS = runpy.run_path(Path(__file__).with_name("_reference.py"))["PARTS"]

project, release, html_title = "subenv", subenv.__version__, "subenv"
extensions = ["myst_parser"]
exclude_patterns = ["_build", "labs"]
myst_heading_anchors = 3
smartquotes = False  # values in quotes are meant to be copied
html_theme = "furo"
html_show_copyright = False


def expand(app, name, source):
    """Fill in the reference, and show the name of each example file."""
    text = re.sub(r"<!-- reference: (\w+) -->", lambda match: PARTS[match[1]](), source[0])
    text = re.sub(r'(?m)^```(\w+) title="(.+)"$', r"```{code-block} \1\n:caption: \2\n", text)
    source[0] = text.replace("```console", "```sh")


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", expand)
