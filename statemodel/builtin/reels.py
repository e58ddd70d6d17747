"""The chain of `reels`: a state is the short pieces in stock, and what the last trouble scrapped."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

from statemodel.builtin.reels_demand import MAX_WHOLE_LENGTH, no_long_run, whole_demands
from statemodel.coded import CodedChain, Step
from statemodel.distributions import Distribution
from statemodel.errors import InputError
from statemodel.usercode import Parameters


class Stock(NamedTuple):
    """`pieces` is in increasing order. `starting` marks the instant when a discounted run restarts."""

    pieces: tuple[int, ...] = ()
    scrapped: bool = False
    held_scrapped: bool = False
    starting: bool = False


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
    counts = {"used": need, "full_cable": 1, "no_spare": p.spares == 0} if from_full else {"used": need}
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
    ("trouble", "full_cable", "no_spare", "used", "scrap", "clear_out", "discounting", "restart"),
    size=lambda stock: len(stock.pieces),
    no_long_run=no_long_run,
)
