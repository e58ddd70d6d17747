"""The SimPy engine: runs any model by walking its own transitions, with no need to list its states."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from sim.course import CYCLES, TIME, Batch, Course, Pace, Pilot, Progress
from sim.settings import SIMPY
from sim.simpy_run import Run
from sim.stations import Station, Stations
from sim.survey import Survey
from sim.variates import stream
from sim.workers import spread
from statemodel.arrays import Floats, Ints
from statemodel.measures import Measure
from statemodel.model import Model
from statemodel.walk import walk_chain

# The engine's own search for what can be reached gives up past this many states, and then proves nothing.
MAX_SURVEYED = 20_000


class SimPyEngine:
    name = SIMPY

    def __init__(self, model: Model, measures: Sequence[Measure], jobs: int, progress: Progress) -> None:
        self.model, self.jobs, self.progress = model, jobs, progress
        walk = model.spec.dynamics.walk(model.spec, model.values)
        self.survey: Survey | None = None
        self.start: Hashable = walk.start
        self.states: list[Hashable] | None = None
        if found := walk_chain(walk, model.spec, model.values, MAX_SURVEYED):
            found[0].check(measures, model.spec.source)
            self.survey, self.start, self.states = Survey(found[0]), 0, found[1]
        self._replicators: dict[Course, _Replicator] = {}
        self._pace = Pace()

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return {state: index for index, state in enumerate(self.states or [])}

    def _state(self, state: Any) -> Hashable:
        return self.states[state] if self.states else state  # type: ignore[no-any-return]

    def _replicator(self, course: Course) -> _Replicator:
        if course not in self._replicators:
            ends = None
            if self.states and course.ends is not None:
                ends = {
                    state: end
                    for state, end in zip(self.states, course.ends.tolist(), strict=True)
                    if end >= 0
                }
            self._replicators[course] = _Replicator(self.model, course, ends, self.survey is not None)
        return self._replicators[course]

    def pilot(self, course: Course, origin: Any, steps: int, seed: Ints) -> Pilot:
        run = Run(self._replicator(course).stations, self._state(origin), stream(seed), steps)
        visits, renewals = Counter[Hashable](), Counter[Hashable]()

        def listen(station: Station, fresh: bool) -> bool:
            if run.made > steps // 2:
                state = self._index[station.state] if self.states else station.state
                visits[state] += 1
                renewals.update([state] if fresh else [])
            return run.made >= steps

        run.go(listen)
        self.progress(run.made)
        time = float(run.totals()[TIME])
        self._replicator(course)._touched()
        pending = max((copy.length for copies in run.clocks.copies.values() for copy in copies), default=0.0)
        return Pilot(visits, Counter() if run.cut else renewals, time, run.made, pending)

    def cycles(self, course: Course, origin: Any, home: Any, steps: int, cap: int, seeds: Ints) -> Batch:
        job = partial(self._replicator(course).cycles, self._state(origin), self._state(home), steps, cap)
        return self._indexed(spread(job, seeds, steps, self.jobs, self.progress))

    def windows(self, course: Course, origin: Any, marks: Floats, runs: int, cap: int, seeds: Ints) -> Batch:
        job = partial(self._replicator(course).windows, self._state(origin), runs, cap)
        batch = spread(job, seeds, self._pace.expected(course, marks, runs), self.jobs, self.progress, marks)
        self._pace.note(course, marks, runs, batch.transitions / len(seeds))
        return self._indexed(batch)

    def _indexed(self, batch: Batch) -> Batch:
        return batch._replace(touched=[self._index[state] for state in batch.touched])


@dataclass
class _Replicator:
    """Runs replications of one course, here or in another process."""

    model: Model
    course: Course
    ends: Mapping[Hashable, int] | None
    surveyed: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return _Replicator, (self.model, self.course, self.ends, self.surveyed)

    @cached_property
    def stations(self) -> Stations:
        return Stations(self.model, self.course, self.ends, self.surveyed)

    def cycles(self, origin: Hashable, home: Hashable, steps: int, cap: int, seeds: Ints) -> Batch:
        runs = [self._cycles(origin, home, steps, cap, seed) for seed in seeds]
        totals = np.array([run.totals() for run in runs])
        return Batch(totals, sum(run.made for run in runs), any(run.cut for run in runs), self._touched())

    def _touched(self) -> list[Hashable]:
        """The states entered since this was last asked."""
        touched = self.stations.touched or set()
        found = list(touched)
        touched.clear()
        return found

    def _cycles(self, origin: Hashable, home: Hashable, steps: int, cap: int, seed: Ints) -> Run:
        run = Run(self.stations, origin, stream(seed), cap)
        cycles, begun = (0 if origin == home else -1), 0

        def listen(station: Station, fresh: bool) -> bool:
            nonlocal cycles, begun
            cycles += fresh
            if fresh and cycles == 0:
                run.totals()[:], begun = 0.0, run.made
            return fresh and run.made - begun >= steps

        run.go(listen, home)
        run.totals()[CYCLES] = cycles
        return run

    def windows(self, origin: Hashable, runs: int, cap: int, seeds: Ints, marks: Floats) -> Batch:
        totals = np.zeros((*marks.shape, 2, self.course.width))
        transitions = 0
        for row, seed in enumerate(seeds):
            random, left = stream(seed), cap
            for _ in range(runs):
                run = Run(self.stations, origin, random, left)
                run.go(marks=marks[row].tolist())
                transitions, left = transitions + run.made, left - run.made
                if run.cut:
                    return Batch(totals, transitions, True)
                totals[row] += run.snapshots
        return Batch(totals, transitions, False, self._touched())
