from math import inf, nan

import pytest

from analytic.outcome import Exact
from analytic.verdict import judge


@pytest.mark.parametrize(
    ("value", "error", "low", "high", "shortfall", "word"),
    [
        (1.0, 0, 0.9, 1.1, None, "agree"),
        (1.0, 0, 0.9, 1.1, "too wide", "inconclusive"),
        (1.2, 0, 0.9, 1.1, "too wide", "disagree"),
        (1.2, 0.05, 0.9, 1.1, None, "disagree"),
        (1.2, 0.15, 0.9, 1.1, None, "inconclusive"),
        (2e-9, 0, 3e-9, 4e-9, None, "disagree"),
        (1.2, 0, nan, nan, "never seen", "inconclusive"),
        (nan, nan, 0.9, 1.1, None, "inconclusive"),
        (inf, 0, inf, inf, None, "agree"),
        (5.0, 0, inf, inf, None, "disagree"),
        (3 - 4e-16, 1e-13, 3.0, 3.0, None, "agree"),
    ],
)
def test_the_rules(value, error, low, high, shortfall, word):
    assert judge(Exact(value, error, "any"), low, high, shortfall).word == word
