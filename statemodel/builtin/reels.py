"""The chain of `reels`: a state is the short pieces in stock, and what the last trouble scrapped."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from statemodel.coded import CodedChain, Step
from statemodel.distributions import Distribution
from statemodel.errors import InputError
from statemodel.usercode import Parameters

MAX_WHOLE_LENGTH = 100_000


class Stock(NamedTuple):
    """`pieces` is in increasing order. `starting` marks the instant when a discounted run restarts."""

    pieces: tuple[int, ...] = ()
    scrapped: bool = False
    held_scrapped: bool = False
    starting: bool = False


@lru_cache(maxsize=16)
def whole_demands(law: Distribution) -> dict[int, float]:
    """The chance of each length, when a demand is rounded up to whole units."""
    law = law.simplest()
    low, high = law.support
    if law.is_discrete:
        return {need: n / len(law.args) for need, n in sorted(Counter(map(math.ceil, law.args)).items())}
    needs = range(math.floor(low) + 1, math.ceil(high) + 1)
    if law.family == "uniform":
        return {need: (min(need, high) - max(need - 1, low)) / (high - low) for need in needs}
    from scipy.stats import triang

    below = triang.cdf([low, *needs], (law.args[1] - low) / (high - low), low, high - low)
    return dict(zip(needs, np.diff(below).tolist(), strict=True))


def start(p: Parameters) -> Stock:
    if not isinstance(p.demand, Distribution):
        raise InputError(
            "demand is a plain number. Write fixed(...), uniform(low, high) or empirical([...])."
        )
    low, high = p.demand.support
    if high > p.length:
        longest = f"is {high:g}" if high < math.inf else "has no bound"
        raise InputError(
            f"the longest demand {longest}, and a full cable is {p.length:g}. Pieces cannot be jointed, so "
            "raise length, or give a demand that fits: uniform, triangular, fixed or empirical."
        )
    if low == 0 and p.demand.simplest().is_discrete:
        raise InputError("one of the demands is 0. Give lengths above 0.")
    if not p.continuous and (p.length % 1 or p.length > MAX_WHOLE_LENGTH):
        raise InputError(
            f"length is {p.length:g}. It must be a whole number up to {MAX_WHOLE_LENGTH:,}, "
            "unless continuous is 1."
        )
    return Stock()


def trouble(stock: Stock, need: int, rate: float, p: Parameters) -> Step:
    pieces = stock.pieces
    fit = bisect_left(pieces, need)
    from_full = fit == len(pieces)
    left = (int(p.length) if from_full else pieces[fit]) - need
    others = pieces[:fit] + pieces[fit + 1 :]
    counts = {"full_cable": 1, "no_spare": int(p.spares == 0)} if from_full else {}
    if left > p.scrap_up_to:
        return Step("trouble", Stock(tuple(sorted((*others, left)))), rate=rate, counts=counts)
    after = Stock(others, scrapped=left > 0, held_scrapped=left > 0 and not (from_full and pieces))
    return Step("trouble", after, rate=rate, counts={**counts, "scrap": left})


def steps(stock: Stock, p: Parameters) -> Iterator[Step]:
    if p.continuous:
        return
    if stock.starting:
        yield Step("restart", Stock(), after="fixed(0)")
        return
    for need, chance in whole_demands(p.demand).items():
        yield trouble(stock, need, chance * p.trouble_rate, p)
    if period := p.clear_out_period:
        cleared = stock._replace(pieces=())
        yield Step("clear_out", cleared, after=f"fixed({period})", counts={"scrap": sum(stock.pieces)})
    # Passing through `starting` drops the clock of the clear-outs, which then runs from 0 again.
    yield Step("discounting", Stock(starting=bool(period)), rate=p.interest_rate)


def no_long_run(p: Parameters) -> str | None:
    """The cases in which the stock provably grows without bound."""
    if p.clear_out_period or p.interest_rate:
        return None
    mend = "the stock grows without bound. Raise scrap_up_to, or set a clear_out_period."
    if _leaves_useless_pieces(p):
        return f"pieces are kept that are shorter than any demand, so {mend}"
    if p.continuous:
        hoards = p.scrap_up_to == 0 and not p.demand.simplest().is_discrete
    else:
        hoards = p.scrap_up_to < 1 and _cannot_use_everything(whole_demands(p.demand), int(p.length))
    return f"nothing is ever scrapped, so {mend}" if hoards else None


def _cannot_use_everything(demands: dict[int, float], length: int) -> bool:
    """A demand for over half a cable needs a cable to itself. If one unit short of a cable is asked for as
    often as one unit, the count of one-unit pieces has no downward drift."""
    return length >= 3 and demands.get(length - 1, 0.0) >= demands.get(1, 0.0) * (1 - 1e-12) > 0


def _leaves_useless_pieces(p: Parameters) -> bool:
    """Whether one cable can be cut down to a piece that is kept, and that no demand fits."""
    law, length, scrap = p.demand.simplest(), p.length, p.scrap_up_to
    if not p.continuous:
        needs = np.array(list(whole_demands(law)))
        if needs.min() - 1 <= scrap:
            return False
        left = np.arange(int(length) + 1) == length
        for piece in range(int(length), int(scrap), -1):
            left[piece - needs[needs <= piece]] |= left[piece]
        return bool(left[int(scrap) + 1 : needs.min()].any())
    low, high = law.support
    if low <= scrap:
        return False
    cuts = np.arange(1, min(length / low, MAX_WHOLE_LENGTH) + 1)
    if not law.is_discrete:
        return bool(((length - cuts * high < low) & (length - cuts * low > scrap)).any())
    remainders = (length - first - (length - first) // low * low for first in law.args)
    return any(scrap + 1e-9 * length < remainder < low - 1e-9 * length for remainder in remainders)


CHAIN = CodedChain(
    start,
    steps,
    {
        "pieces": lambda stock, p: len(stock.pieces),
        "piece_length": lambda stock, p: sum(stock.pieces),
        "full_cables": lambda stock, p: p.spares,
        "scrapped": lambda stock, p: stock.scrapped,
        "held_scrapped": lambda stock, p: stock.held_scrapped,
    },
    ("trouble", "full_cable", "no_spare", "scrap", "clear_out", "discounting", "restart"),
    size=lambda stock: len(stock.pieces),
    no_long_run=no_long_run,
)
