"""One run of a model file as a SimPy process."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Sequence
from random import Random
from typing import Any

import numpy as np
import simpy

from sim.stations import RunningClocks, Station, Stations
from statemodel.arrays import Floats
from statemodel.chain import TIE_TOLERANCE, zero_time_loop
from statemodel.require import LARGEST

# The most transitions in a row that may take no time, in a model too large to be searched for such loops.
_MOST_INSTANT = 1_000_000
_STAYS_KEPT = 20_000

# Is told of each state entered and whether it is a renewal, and returns True to stop the run.
Listener = Callable[[Station, bool], bool]


class Run:
    """After `go`, `made` counts the transitions, and `cut` says whether the cap or a dead end stopped it."""

    def __init__(self, stations: Stations, origin: Hashable, random: Random, cap: int) -> None:
        self.stations, self.origin, self.random, self.cap = stations, origin, random, cap
        self.env = simpy.Environment()
        self.clocks = RunningClocks(random)
        self.made = 0
        self.cut = False
        self.snapshots: list[Floats] = []
        self._totals = np.zeros(stations.course.width)
        self._stays: defaultdict[Hashable, float] = defaultdict(float)
        self._tallies: defaultdict[tuple[float, ...], int] = defaultdict(int)

    def totals(self) -> Floats:
        """The course's columns so far. The caller may change them."""
        course = self.stations.course
        if self._stays:
            levels = np.array([self.stations.at(state).levels for state in self._stays])
            self._totals[: course.first_counter] += np.einsum(
                "s,sc->c", np.array([*self._stays.values()]), levels
            )
        for amounts, count in self._tallies.items():
            for column, amount in enumerate(amounts, course.first_counter):
                self._totals[column] += count * amount
        if self.stations.touched is not None:
            self.stations.touched.update(self._stays)
        self._stays.clear()
        self._tallies.clear()
        return self._totals

    def go(
        self, listener: Listener | None = None, only: Hashable = None, marks: Sequence[float] = ()
    ) -> None:
        """Run until the listener says stop, or past the marks. With `only`, it hears of just that state."""
        self.env.run(self.env.process(self._process(listener, only, list(marks))))

    def _process(
        self, listener: Listener | None, only: Hashable, marks: list[float]
    ) -> Generator[Any, None, None]:
        stations, stays, tallies, cap = self.stations, self._stays, self._tallies, self.cap
        timeout, uniform, log = self.env.timeout, self.random.random, math.log
        clocks = self.clocks
        station = stations.at(self.origin)
        clocks.enter(station)
        now, lost, made, instant = 0.0, 0.0, 0, 0
        due = marks[0] * (1 + TIE_TOLERANCE) if marks else LARGEST
        while True:
            if station.end >= 0:
                self._totals[stations.course.first_payoff : -1] += stations.course.payoff[station.end]
                if marks:
                    self._pass_marks(station, marks, now, math.inf)
                    break
                # A model that starts at an end would otherwise go round for ever at no cost.
                made += station.state == self.origin
                station, clocks.copies = stations.at(self.origin), {}
                fresh = clocks.enter(station)
            else:
                wait, choice = (1e-300 - log(1 - uniform())) * station.stay, station.exponential
                if station.clocks:
                    wait, choice = clocks.advance(station, wait)
                    instant = 0 if wait else instant + 1
                    if instant > _MOST_INSTANT:
                        label = stations.events[choice.arcs[0].event].label
                        raise zero_time_loop(stations.source, [label], stations.walk.describe(station.state))
                if now + wait > due:
                    self.cut = not marks
                    if self.cut or not self._pass_marks(station, marks, now, now + wait):
                        break
                    due = marks[0] * (1 + TIE_TOLERANCE)
                if made >= cap:
                    self.cut = True
                    break
                yield timeout(wait)
                # A compensated sum, so that a million fixed times still end exactly on a mark.
                later = now + (wait + lost)
                now, lost = later, wait + lost - (later - now)
                stays[station.state] += wait
                arc = choice.arcs[bisect_right(choice.ladder, uniform()) if choice.ladder else 0]
                station = arc.station or stations.follow(station, arc)
                if arc.tally:
                    tallies[arc.tally] += 1
                made += 1
                if not made % _STAYS_KEPT:
                    self.totals()
                if station.end >= 0:
                    continue
                fresh = clocks.enter(station) if station.clocks or clocks.copies else True
            if listener and (only is None or station.state == only):
                self.made = made
                if listener(station, fresh):
                    break
        self.made = made

    def _pass_marks(self, station: Station, marks: list[float], now: float, until: float) -> bool:
        """Take a snapshot at each mark before `until`. False if no mark is left."""
        while marks and until > marks[0] * (1 + TIE_TOLERANCE):
            snapshot = np.zeros((2, len(self._totals)))
            snapshot[0, : len(station.levels)] = station.levels
            snapshot[1] = self.totals() + snapshot[0] * max(marks.pop(0) - now, 0.0)
            self.snapshots.append(snapshot)
        return bool(marks)
