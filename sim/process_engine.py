"""The engine that runs a hand-written SimPy simulator.

It cannot see inside the simulator, so it proves nothing. Long runs get a warm-up, unless the simulator
says when it renews.
"""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sim.course import CYCLES, GOAL, TIME, TRAP, Batch, Course, Pace, Pilot, Progress
from sim.ledger import Ledger
from sim.process_run import Simulator, Trial
from sim.settings import PROCESSES
from sim.survey import Survey
from sim.workers import spread
from statemodel.arrays import Floats, Ints
from statemodel.chain import TIE_TOLERANCE
from statemodel.measures import Measure, quantities_of
from statemodel.model import Model
from statemodel.usercode import blamed

_PROBE = 50
# A hand-written transition takes about as long as this many of the walking engine's.
_COST = 4
# A count of renewals that no pilot can doubt, for a system known to come back to its start.
CERTAIN = 10**6


class ProcessEngine:
    """`ruled_out` holds the events and named states that the simulator vouches can never happen."""

    name = PROCESSES
    start = 0
    survey: Survey | None = None

    def __init__(
        self, model: Model, measures: Sequence[Measure], simulator: Simulator, jobs: int, progress: Progress
    ) -> None:
        self.jobs, self.progress = jobs, progress
        course = Course(tuple(q for q in quantities_of(measures) if not q.is_passage))
        probe = _Replicator(model, simulator, frozenset())
        first, second = (probe.trial(course, _PROBE, np.zeros(4, np.uint64)) for _ in range(2))
        if (first.now, first.totals) != (second.now, second.totals):
            logging.getLogger("cablesim").warning(
                "The simulator ran differently twice from one seed, so its results cannot be repeated. "
                "Draw from run.stream(...), and keep nothing between runs."
            )
        self.ruled_out = frozenset(first.ruled_out)
        self.named_states = frozenset(first.ledger.states)
        self.starts_renewed = probe.trial(course, 0, np.zeros(4, np.uint64)).renewals > 0
        self.replicator = _Replicator(model, simulator, self.ruled_out)
        self._pace = Pace()

    def pilot(self, course: Course, origin: Any, steps: int, seed: Ints) -> Pilot:
        trial = self.replicator.trial(course, steps, seed)
        self.progress(trial.made)
        renewals = CERTAIN if self.starts_renewed else trial.renewals // 2
        return Pilot(
            Counter(), +Counter[Hashable]({self.start: renewals}), trial.now, trial.made, trial.pending
        )

    def cycles(self, course: Course, origin: Any, home: Any, steps: int, cap: int, seeds: Ints) -> Batch:
        job = partial(self.replicator.passages if course.goal else self.replicator.cycles, course, steps, cap)
        return spread(job, seeds, _COST * steps, self.jobs, self.progress)

    def windows(self, course: Course, origin: Any, marks: Floats, runs: int, cap: int, seeds: Ints) -> Batch:
        job, work = (
            partial(self.replicator.windows, course, runs, cap),
            self._pace.expected(course, marks, runs),
        )
        batch = spread(job, seeds, _COST * work, self.jobs, self.progress, marks)
        self._pace.note(course, marks, runs, batch.transitions / len(seeds))
        return batch


@dataclass(frozen=True)
class _Replicator:
    """Runs replications, here or in another process."""

    model: Model
    simulator: Simulator
    ruled_out: frozenset[str]

    @property
    def place(self) -> str:
        name = getattr(getattr(self.simulator, "func", self.simulator), "__name__", "")
        return f"{self.model.spec.source}, simulator {name}".rstrip()

    def ledger(self, course: Course) -> Ledger:
        ledger = Ledger(self.model, course)
        ledger.ruled_out = set(self.ruled_out)
        return ledger

    def trial(self, course: Course, steps: int, seed: Ints) -> Trial:
        ledger = self.ledger(course)
        ledger.begin(str(seed.tolist()))
        with blamed(self.place):
            trial = Trial(self.simulator, ledger)
            trial.advance(math.inf, steps)
        return trial

    def cycles(self, course: Course, steps: int, cap: int, seeds: Ints) -> Batch:
        ledger, totals, transitions = self.ledger(course), np.zeros((len(seeds), course.width)), 0
        with blamed(self.place):
            for row, seed in zip(totals, seeds, strict=True):
                ledger.begin(str(seed.tolist()))
                trial = Trial(self.simulator, ledger, enough=steps)
                trial.advance(math.inf, cap)
                transitions += trial.made
                if not trial.reached:
                    return Batch(totals, transitions, True)
                row[:] = np.subtract(trial.bounds[1], trial.bounds[0])
                row[CYCLES] = trial.renewals - 1
        return Batch(totals, transitions, False)

    def passages(self, course: Course, steps: int, cap: int, seeds: Ints) -> Batch:
        """Fresh runs, each to the goal or until nothing more can happen."""
        ledger, totals, transitions = self.ledger(course), np.zeros((len(seeds), course.width)), 0
        with blamed(self.place):
            for row, seed in zip(totals, seeds, strict=True):
                ledger.begin(str(seed.tolist()))
                made = 0
                while made < min(steps, cap):
                    trial = Trial(self.simulator, ledger)
                    ended = trial.advance(math.inf, cap - made)
                    made += max(trial.made, 1)
                    if not ended:
                        return Batch(totals, transitions + made, True)
                    row[TIME] += trial.now
                    row[course.first_payoff : -1] += course.payoff[GOAL if trial.reached else TRAP]
                    row[CYCLES] += 1
                transitions += made
        return Batch(totals, transitions, False)

    def windows(self, course: Course, runs: int, cap: int, seeds: Ints, marks: Floats) -> Batch:
        ledger, transitions = self.ledger(course), 0
        totals = np.zeros((*marks.shape, 2, course.width))
        with blamed(self.place):
            for row, seed, own in zip(totals, seeds, marks.tolist(), strict=True):
                ledger.begin(str(seed.tolist()))
                left = cap
                for _ in range(runs):
                    trial = Trial(self.simulator, ledger)
                    for at_mark, mark in zip(row, own, strict=True):
                        if not trial.advance(mark * (1 + TIE_TOLERANCE), left):
                            return Batch(totals, transitions + trial.made, True)
                        at_mark += trial.snapshot(max(mark, trial.now))
                        if trial.reached:
                            at_mark[1, course.first_payoff : -1] += course.payoff[GOAL]
                    transitions, left = transitions + trial.made, left - trial.made
        return Batch(totals, transitions, False)
