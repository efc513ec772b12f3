"""Topics that are found in free text, such as descriptions."""

import html
import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from scipy import sparse

from .._utils import checks as check
from .._utils.errors import InputError
from .catalogue import Catalogue, origin
from .columns.topics import Topics
from .files.sheet import Column
from .nmf_topics import Factors, check_limit

_DEFAULT_TOPICS = 20
_ROWS_PER_TOPIC = 5
_WORDS_IN_NAME = 3
_SAMPLE_VALUES = 1000
_WORDS_PER_VALUE = 1.5
"""A column whose values have more words than this, on average, is free text."""
_MAX_DOCUMENT_FREQUENCY = 0.7
"""A word that is in a greater share of the rows says nothing of any."""
_MARKUP = re.compile(r"</?[a-zA-Z][^<>]*>|\b(?:https?://|www\.)\S+")
_UNSPACED = re.compile("([\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]+)")
"""Thai, Lao, Burmese, Khmer, Japanese and Chinese."""


def text_topics(catalogue: Catalogue, names: Sequence[str], n_topics: int | None) -> Topics:
    """Factorise the words' TF-IDF weights, and name each topic by its leading words."""
    from sklearn.feature_extraction.text import TfidfVectorizer

    columns = [_column(catalogue, name) for name in names]
    texts = [" ".join(cells) for cells in zip(*(c.cells() for c in columns), strict=True)]
    lacking = f"{catalogue.source}: {' and '.join(names)} gives no topics, since"
    way_out = "Name another column in text, or columns of categories in topics"
    distinct = {text.strip().casefold() for text in texts} - {""}
    if len(distinct) < 2:
        cause = "every row has the same text" if distinct else "it is empty"
        raise InputError(f"{lacking} {cause}. {way_out}")
    vectoriser = TfidfVectorizer(
        analyzer=words, min_df=2, max_df=_MAX_DOCUMENT_FREQUENCY, sublinear_tf=True
    )
    try:
        table = vectoriser.fit_transform(texts)
    except ValueError:
        raise InputError(f"{lacking} no word is in some rows but not most. {way_out}") from None
    usual = min(max(len(distinct) // _ROWS_PER_TOPIC, 2), _DEFAULT_TOPICS)
    wanted = check.integer_or("n_topics", n_topics, usual)
    check_limit("n_topics", wanted)
    found = Factors(sparse.csr_array(table), wanted)
    if n_topics is not None and found.count < wanted:
        raise InputError(
            f"n_topics is {wanted}, but the text of {catalogue.source} supports only "
            f"{found.supported_topics()}. Lower n_topics to {found.count}, or leave it out"
        )
    leading = found.names(vectoriser.get_feature_names_out().tolist(), _WORDS_IN_NAME, ", ")
    return Topics(leading, found.weights / found.weights.max(axis=0))


def longest_text(catalogue: Catalogue) -> str | None:
    """Return the name of the column with the most free text, if any has some."""
    lengths = {}
    for column, kind, _ in origin(catalogue).readings:
        if kind in ("text", "names", "categories", "lists"):
            sample = [value for value in column.values[:_SAMPLE_VALUES] if value]
            is_varied = kind in ("text", "names") or 2 * len(column.values) > len(catalogue)
            word_counts = (len(words(value)) for value in sample)
            if is_varied and sum(word_counts) > _WORDS_PER_VALUE * len(sample):
                lengths[column.name] = sum(map(len, column.cells()))
    return max(lengths, key=lengths.__getitem__, default=None)


def words(text: str) -> list[str]:
    """Split a text. Where a script has no spaces, each pair of characters stands for a word.

    >>> words("The <b>red</b> Kettle, 2 l"), words("緑茶葉")
    (['red', 'kettle'], ['緑茶', '茶葉'])
    """
    plain = unicodedata.normalize("NFKC", html.unescape(_MARKUP.sub(" ", text))).lower()
    found = []
    for part in _UNSPACED.sub(r" \1 ", "".join(map(_letter_or_space, plain))).split():
        if _UNSPACED.match(part):
            found += [part[start : start + 2] for start in range(max(len(part) - 1, 1))]
        elif len(part) > 1 and part not in _stop_words():
            found.append(part)
    return found


@cache
def _letter_or_space(character: str) -> str:
    return character if unicodedata.category(character)[0] in "LM" else " "


@cache
def _stop_words() -> frozenset[str]:
    from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

    return frozenset(ENGLISH_STOP_WORDS)


def _column(catalogue: Catalogue, name: str) -> Column:
    columns = [reading.column for reading in origin(catalogue).readings]
    for column in columns:
        if column.name.casefold() == name.strip().casefold():
            return column
    raise check.unknown("column of text", name, [column.name for column in columns])
