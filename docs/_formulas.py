"""Turn a docstring's formula into LaTeX.

Docstrings write formulas in plain Unicode, between dollar signs, so that they also read well in the
source and in a terminal.
"""

import re
import unicodedata

SYMBOLS = {
    "{": r"\{",
    "}": r"\}",
    " in ": r" \in ",
    "<=": r"\le",
    "≤": r"\le",
    "≥": r"\ge",
    "∝": r"\propto",
    "~": r"\sim",
    "·": r"\cdot{}",
    "×": r"\times",
    "Σ": r"\sum{}",
    "Π": r"\prod{}",
    "ᵀ": r"^\top{}",
    "⁻¹": "^(-1)",
    "²": "^2",
    "³": "^3",
    "⁺": "^+",
    "₊": "_+",
    "₁": "_1",
}
ACCENTS = {"\N{COMBINING CIRCUMFLEX ACCENT}": "hat", "\N{COMBINING TILDE}": "tilde"}
OPERAND_GAP = re.compile(r"(?<=[\w)\]\u0302\u0303⁺₊]) (?!in )(?<! in )(?=[\w(])")
WORD = re.compile(r"(?<![\\A-Za-z])(?!sqrt)[A-Za-z]{2,}")
GROUP = re.compile(r"(sqrt|[_^])\(")


def latex(plain):
    r"""Return the LaTeX of a formula, such as \sqrt{x^2} for "sqrt(x²)"."""
    text = OPERAND_GAP.sub(r"\\,", " ".join(plain.split()))
    for symbol, written in SYMBOLS.items():
        text = text.replace(symbol, written)
    text = WORD.sub(r"\\mathrm{\g<0>}", text)
    text = unicodedata.normalize("NFD", text)
    for accent, name in ACCENTS.items():
        text = re.sub(f"(.){accent}", rf"\\{name}{{\1}}", text)
    return braced(text).replace("{}_", "_")


def braced(text):
    """Put braces in place of the brackets of each root, subscript and superscript."""
    while match := GROUP.search(text):
        end = closing_bracket(text, match.end())
        head = r"\sqrt" if match[1] == "sqrt" else match[1]
        text = f"{text[: match.start()]}{head}{{{text[match.end() : end]}}}{text[end + 1 :]}"
    return text


def closing_bracket(text, start):
    depth = 1
    for index in range(start, len(text)):
        depth += {"(": 1, ")": -1}.get(text[index], 0)
        if depth == 0:
            return index
    raise ValueError(f"a bracket is never closed in {text}")
