"""How many fits it takes to find that a table does not support a count of topics."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from subenv import InputError
from subenv.data import load
from subenv.data import nmf_topics as factors

from helpers import make


def test_a_refusal_takes_few_fits_and_names_a_count_that_works(monkeypatch):
    table = sparse.csr_array(np.random.default_rng(0).random((90, 120)) < 0.2, dtype=float)
    counts = []
    model = factors._model

    def with_an_empty_topic(count):
        counts.append(count)
        found = model(count)
        return found.set_params(alpha_W=1e6, l1_ratio=1) if count > 50 else found

    monkeypatch.setattr(factors, "_model", with_an_empty_topic)
    found = factors.Factors(table, 80)
    assert counts[:2] == [80, 39]
    assert sum(count**2 for count in counts[1:]) < 80**2
    assert found.supported_topics() == "79 topics at most"
    assert factors.Factors(table, found.count).count == found.count


def test_a_count_past_the_limit_is_refused_before_any_fit(monkeypatch):
    monkeypatch.delattr(factors, "_rank")
    with pytest.raises(InputError, match="learned_topics is 1,000,000.*limit of 1,000"):
        make("SlateReplay", learned_topics=10**6)
    texts = pd.DataFrame({"about": ["red pot", "red pot", "blue pan", "blue pan"]})
    with pytest.raises(InputError, match="n_topics is 1,001.*limit of 1,000"):
        load(texts, text="about", n_topics=1001)
