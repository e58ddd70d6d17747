"""Long-run averages from regenerative cycles.

Each time the model enters its home state with no clock running on, its future is independent of its past.
Totals over whole cycles therefore have no start-up bias (Crane and Iglehart, Operations Research 23, 1975).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from sim.blind import BlindSpots
from sim.course import CYCLES, Batch, Course, Pilot
from sim.experiment import Bench, Experiment
from sim.linear import Linear
from sim.rare import Biased, biased_for
from sim.windows import WarmedUp
from statemodel.arrays import Flags

_PILOTS, _PILOT_STEPS, _LONGEST_PILOT = 8, 500, 1_000_000
_PILOT_RENEWALS = 3
# An event that half of the replications have not seen after this many transitions is rare.
RARE_AFTER = 1_000_000


class Cycles(Experiment):
    def __init__(
        self, bench: Bench, course: Course, origin: Any, home: Any, blind: BlindSpots | None
    ) -> None:
        super().__init__(bench, blind)
        self.course, self.origin, self.home = course, origin, home
        self.biased: dict[int, Biased | None] = {}

    @property
    def method(self) -> str:
        return "regenerative cycles"

    @property
    def count(self) -> float:
        return 0.0 if self.totals is None else float(self.totals[:, CYCLES].sum())

    @property
    def least_count(self) -> float:
        survey = self.bench.engine.survey
        return max(super().least_count, survey.draws_for_means if survey else 0.0)

    def batch(self, work: int, cap: int) -> Batch:
        seeds = self.bench.seeds(self.bench.replications)
        return self.bench.engine.cycles(self.course, self.origin, self.home, work, cap, seeds)

    def mean(self, column: int) -> Linear:
        """The column's total in one cycle, by importance sampling if plain runs hardly see it."""
        enough = self.transitions >= min(RARE_AFTER, self.bench.budget / 20)
        if column not in self.biased and enough and self.totals is not None:
            is_rare = np.count_nonzero(self.totals[:, column]) < len(self.totals) / 2
            self.biased[column] = (
                biased_for(self.bench, self.course, self.origin, self.home, column) if is_rare else None
            )
        biased = self.biased.get(column)
        if biased is None or biased.doubt:
            return self.ratio(column, CYCLES)
        return biased.mean()

    def behind(self, column: int) -> list[Experiment]:
        """The experiments that `mean` draws on for this column."""
        biased = self.biased.get(column)
        return [self] if biased is None or biased.doubt else [biased]


def steady(bench: Bench, course: Course, origin: Any, allowed: Flags | None = None) -> Cycles | WarmedUp:
    """An experiment on the long run from `origin`: cycles if the model renews, in an `allowed` state."""
    survey = bench.engine.survey
    pilots, home = _home(bench, course, origin, allowed)
    if home is None:
        wider = replace(course, quantities=tuple(dict.fromkeys([*course.quantities, *bench.watched])))
        blind = _blind_spots(bench, wider, origin, pilots)
        return WarmedUp(bench, course, wider, origin, _pace(pilots), _slowest(bench, pilots), blind)
    blind = _blind_spots(bench, course, origin, [pilot for pilot in pilots if home in pilot.renewals])
    # In a faithful closed class every state leads to every other, so the runs may as well start at home.
    return Cycles(bench, course, home if survey and survey.faithful else origin, home, blind)


def passages(bench: Bench, course: Course) -> Cycles:
    """An experiment in which the model starts again whenever it comes to an end."""
    survey, origin = bench.engine.survey, bench.engine.start
    if survey is None:
        return Cycles(bench, course, origin, origin, None)
    pilots = _pilots(bench, course, origin, _PILOT_STEPS)
    renewals = sum((pilot.renewals for pilot in pilots), Counter[Hashable]())
    # The start always renews, but a state that does so far more often gives shorter cycles.
    home, most = renewals.most_common(1)[0] if renewals and survey.faithful else (origin, 0)
    if most < 10 * max(renewals[origin], 1) or not all(home in pilot.renewals for pilot in pilots):
        home = origin
    return Cycles(bench, course, origin, home, _blind_spots(bench, course, origin, pilots))


def _pilots(bench: Bench, course: Course, origin: Any, steps: int) -> list[Pilot]:
    steps = min(steps, (bench.budget - bench.spent) // (8 * _PILOTS))
    pilots = [bench.engine.pilot(course, origin, steps, seed) for seed in bench.seeds(_PILOTS)]
    bench.spent += sum(pilot.transitions for pilot in pilots)
    return pilots


def _home(bench: Bench, course: Course, origin: Any, allowed: Flags | None) -> tuple[list[Pilot], Any]:
    """The state that renews most often. Unless the survey vouches for it, every pilot must have found it."""
    survey = bench.engine.survey
    quorum = 1 if survey and survey.faithful else _PILOTS
    steps = _PILOT_STEPS
    while True:
        pilots = _pilots(bench, course, origin, steps)
        votes = Counter(s for p in pilots for s, count in p.renewals.items() if count >= _PILOT_RENEWALS)
        homes: list[Any] = [s for s, count in votes.items() if count >= quorum]
        homes = [state for state in homes if allowed is None or allowed[state]]
        if homes:
            return pilots, max(homes, key=lambda state: sum(pilot.renewals[state] for pilot in pilots))
        # Renewals may be waiting for a slow clock, and then a pilot must outlast it several times.
        slow = _slowest(bench, pilots)
        needed = 10 * slow / _pace(pilots) if slow and _pace(pilots) else 0
        if 2 * steps < needed <= min(_LONGEST_PILOT, bench.budget / 150):
            steps = int(needed)
        elif 8 * steps <= min(40_000, bench.budget / 4_000) and any(pilot.renewals for pilot in pilots):
            steps *= 8
        else:
            return pilots, None


def _pace(pilots: list[Pilot]) -> float:
    return sum(pilot.time for pilot in pilots) / max(1, sum(pilot.transitions for pilot in pilots))


def _slowest(bench: Bench, pilots: list[Pilot]) -> float:
    survey = bench.engine.survey
    return survey.slowest_clock if survey else float(np.median([pilot.pending for pilot in pilots]))


def _blind_spots(bench: Bench, course: Course, origin: Any, pilots: list[Pilot]) -> BlindSpots | None:
    survey = bench.engine.survey
    visits = sum((pilot.visits for pilot in pilots), Counter[Hashable]())
    return BlindSpots.of(survey, course, origin, visits) if survey else None
