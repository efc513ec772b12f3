"""Sphinx's settings. `make docs` builds the site."""

import re
import runpy
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer

import subenv

HERE = Path(__file__).parent
PARTS = runpy.run_path(HERE / "_reference.py")["PARTS"]
write_pages = runpy.run_path(HERE / "_environments.py")["write_pages"]

project, release, html_title = "subenv", subenv.__version__, "subenv"
extensions = ["myst_parser"]
exclude_patterns = ["_build", "labs"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
html_math_renderer = "mathml"
smartquotes = False  # values in quotes are meant to be copied
html_theme = "furo"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]


def expand(app, name, source):
    """Fill in the reference, and show the name of each example file."""
    text = re.sub(r"<!-- reference: (\w+) -->", lambda match: PARTS[match[1]](), source[0])
    text = re.sub(r'(?m)^```(\w+) title="(.+)"$', r"```{code-block} \1\n:caption: \2\n", text)
    source[0] = text.replace("```console", "```sh")


def typeset(translator, node):
    """Write a formula as MathML, which a browser shows with no script and no network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.add_lexer("csv", TextLexer)
    app.connect("builder-inited", lambda app: write_pages(HERE / "environments"))
    app.connect("source-read", expand)
