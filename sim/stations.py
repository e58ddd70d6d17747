"""The states that a SimPy run has come to, each worked out once from the model's own transitions."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import accumulate
from random import Random
from typing import Any

from sim.course import GOAL, TRAP, Course, sides
from sim.variates import sampler
from statemodel.chain import TIE_TOLERANCE
from statemodel.distributions import Distribution
from statemodel.errors import InputError
from statemodel.measures import Quantity
from statemodel.model import Model
from statemodel.walk import Move

_STATIONS_KEPT = 50_000


@dataclass(slots=True)
class Arc:
    """`station`, and `tally`, the amounts that it adds to the counters, are filled in when first taken."""

    event: int
    end: Hashable
    amounts: Mapping[str, float]
    station: Station | None = None
    tally: tuple[float, ...] = ()


@dataclass(slots=True)
class Choice:
    """Arcs, and the chance of each added to those before it, for all but the last."""

    arcs: list[Arc]
    ladder: list[float]

    @staticmethod
    def of(weighted: list[tuple[float, Arc]]) -> Choice:
        total = sum(weight for weight, _ in weighted)
        return Choice([arc for _, arc in weighted], list(accumulate(w / total for w, _ in weighted[:-1])))


@dataclass(slots=True)
class Station:
    """`stay` is the mean time to an exponential event. `clocks` is in file order."""

    state: Hashable
    stay: float
    exponential: Choice
    clocks: dict[int, tuple[Move, Choice]]
    levels: list[float]
    holds: list[bool]
    end: int


class Stations:
    def __init__(
        self, model: Model, course: Course, ends: Mapping[Hashable, int] | None, surveyed: bool = False
    ) -> None:
        self.source, self.course, self.ends = model.spec.source, course, ends
        self.walk = model.spec.dynamics.walk(model.spec, model.values)
        self.events = model.spec.dynamics.events
        read = [*course.quantities, *([course.goal] if course.goal else [])]
        self.readers = {q: self.walk.reader(q.subject) for q in read if q.kind != "firings"}
        # Kept only where the states are known to be few.
        self.touched: set[Hashable] | None = set() if surveyed else None
        self.known: dict[Hashable, Station] = {}

    def read(self, quantity: Quantity, state: Hashable) -> float:
        value = self.readers[quantity](state)
        if not math.isfinite(value):
            raise InputError(
                f"{self.source}: the argument of {quantity.kind} is {value} in the state "
                f"[{self.walk.describe(state)}]. Look for a division by zero."
            )
        return value

    def at(self, state: Hashable) -> Station:
        if state not in self.known:
            if len(self.known) >= _STATIONS_KEPT:
                self.forget()
            self.known[state] = self.build(state)
        return self.known[state]

    def forget(self) -> None:
        """Keeps memory flat in a model with no end of states."""
        for station in self.known.values():
            for choice in (station.exponential, *(choice for _, choice in station.clocks.values())):
                for arc in choice.arcs:
                    arc.station = None
        self.known.clear()

    def build(self, state: Hashable) -> Station:
        course, moves = self.course, self.walk.moves(state)
        rated = [(move.rate * p, arc) for move in moves if move.law is None for p, arc in _arcs(move)]
        clocks = {move.clock: (move, Choice.of(_arcs(move))) for move in moves if move.law is not None}
        rate = sum(rate for rate, _ in rated)
        levels = [1.0, *(side for q in course.readers for side in sides(q, self.read(q, state)))]
        holds = [q.kind == "frequency" and self.read(q, state) != 0 for q in course.counters]
        end = -1
        if self.ends is not None:
            end = self.ends.get(state, -1)
        elif course.goal:
            end = GOAL if self.read(course.goal, state) else -1 if moves else TRAP
        return Station(state, 1 / rate if rate else math.inf, Choice.of(rated), clocks, levels, holds, end)

    def follow(self, station: Station, arc: Arc) -> Station:
        """The station that the arc leads to."""
        after = arc.station = self.at(arc.end)
        name = self.events[arc.event].name
        counted = zip(self.course.counters, station.holds, after.holds, strict=True)
        tally = tuple(
            (q.subject.value == name) + arc.amounts.get(q.subject.value, 0)
            if q.kind == "firings"
            else holds > held
            for q, held, holds in counted
        )
        arc.tally = tally if any(tally) else ()
        return after


def _arcs(move: Move) -> list[tuple[float, Arc]]:
    amounts = move.amounts or [{}] * len(move.outcomes)
    return [(p, Arc(move.event, end, more)) for (p, end), more in zip(move.outcomes, amounts, strict=True)]


@dataclass(slots=True)
class _Copy:
    left: float
    length: float
    law: Distribution


class RunningClocks:
    """The general clocks of one run: for each, its copies from the oldest to the newest."""

    def __init__(self, random: Random) -> None:
        self.random = random
        self.copies: dict[int, list[_Copy]] = {}
        self.samplers: dict[int, tuple[Distribution, Any]] = {}

    def enter(self, station: Station) -> bool:
        """Drop and draw copies as the state asks. True if none of them remembers anything."""
        before, self.copies, fresh = self.copies, {}, True
        for clock, (move, _) in station.clocks.items():
            assert move.law is not None
            copies = self.copies[clock] = before.get(clock, [])[: move.servers]
            fresh = fresh and all(copy.left == copy.length and copy.law == move.law for copy in copies)
            while len(copies) < move.servers:
                if clock not in self.samplers or self.samplers[clock][0] is not move.law:
                    self.samplers[clock] = move.law, sampler(move.law, self.random)
                length = self.samplers[clock][1]()
                copies.append(_Copy(length, length, move.law))
        return fresh

    def advance(self, station: Station, wait: float) -> tuple[float, Choice]:
        """Move on to the next event, given the wait for an exponential one. Returns its wait and its arcs."""
        first, winner, place = None, -1, 0
        for clock, copies in self.copies.items():
            for index, copy in enumerate(copies):
                if first is None or copy.left < first.left - TIE_TOLERANCE * max(copy.length, first.length):
                    first, winner, place = copy, clock, index
        choice = station.exponential
        if first is not None and first.left <= wait:
            wait, choice = first.left, station.clocks[winner][1]
            del self.copies[winner][place]
        for copies in self.copies.values():
            for copy in copies:
                left = copy.left - wait
                copy.left = left if left > TIE_TOLERANCE * copy.length else 0.0
        return wait, choice
