"""The compiled engine: runs any model whose states can be listed, on several threads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np

from sim import kernel_jump, kernel_walk
from sim.course import CYCLES, TIME, Batch, Course, Pilot, Progress
from sim.settings import COMPILED
from sim.survey import Survey
from statemodel.arrays import Floats, Ints
from statemodel.binding import bind
from statemodel.measures import Measure
from statemodel.model import Model

# Work is handed out in slices of about this many transitions, between which Ctrl-C is heard.
_SLICE = 4_000_000
_NOWHERE = 2**40


class CompiledEngine:
    name = COMPILED
    start = 0

    def __init__(self, model: Model, measures: Sequence[Measure], jobs: int, progress: Progress) -> None:
        self.chain = bind(model)
        self.chain.check(measures, model.spec.source)
        self.graph = Survey(self.chain)
        self.survey: Survey | None = self.graph
        self.jobs, self.progress = jobs, progress
        self._rewards: dict[Course, kernel_walk.Rewards] = {}
        self._jump_tables: dict[Course, kernel_jump.Table] = {}
        self._cycle_lengths: dict[tuple[Course, int], float] = {}

    @cached_property
    def _tables(self) -> tuple[kernel_walk.Tables, Ints]:
        return kernel_walk.tables(self.chain)

    def pilot(self, course: Course, origin: Any, steps: int, seed: Ints) -> Pilot:
        trail = np.zeros((1, steps, 2))
        batch = self._walk(
            course, kernel_walk.PILOT, origin, _NOWHERE, 0, steps, np.zeros(0), seed[None], trail
        )
        states, fresh = trail[0, batch.transitions // 2 : batch.transitions].astype(np.int64).T
        renewals = Counter[Hashable]([] if batch.cut else states[fresh > 0].tolist())
        return Pilot(Counter(states.tolist()), renewals, float(batch.totals[0, TIME]), batch.transitions)

    def cycles(self, course: Course, origin: Any, home: Any, steps: int, cap: int, seeds: Ints) -> Batch:
        if not kernel_jump.fits(self.graph):
            out = np.zeros((len(seeds), 0, 0))
            return self._walk(course, kernel_walk.CYCLES, origin, home, steps, cap, np.zeros(0), seeds, out)
        if course not in self._jump_tables:
            self._jump_tables[course] = kernel_jump.table(self.graph, course, origin)
        table = self._jump_tables[course]
        # Every walker must finish its last cycle alone, so many walkers pay only in a long round.
        wide = steps > 4 * kernel_jump.WALKERS * self._cycle_lengths.get((course, home), np.inf)
        counts = np.zeros((len(seeds), len(table.after) + 16), np.int64)
        streams = seeds.copy()

        def run(rows: slice, made: Ints) -> None:
            lanes, cell, slots = (np.zeros(n * kernel_jump.WALKERS, np.uint64) for n in (5, 1, 1))
            where = table.bits, table.threshold, table.after, home
            kernel_jump.replicate(
                *where, min(steps, cap), wide, cap, streams[rows], lanes, cell, slots, counts[rows], made
            )

        made, cut = self._spread(run, len(seeds), steps / 4)
        totals = kernel_jump.totals(self.graph, course, table, home, counts[:, : len(table.after)], seeds)
        self._cycle_lengths[course, home] = made / max(1.0, totals[:, CYCLES].sum())
        return Batch(totals, made, cut)

    def windows(self, course: Course, origin: Any, marks: Floats, runs: int, cap: int, seeds: Ints) -> Batch:
        out = np.zeros((len(seeds), 2 * len(marks), course.width))
        batch = self._walk(course, kernel_walk.WINDOWS, origin, _NOWHERE, runs, cap, marks, seeds, out)
        return batch._replace(totals=out.reshape(len(seeds), len(marks), 2, -1))

    def biased(self, tables: tuple[Any, ...], home: int, steps: int, cap: int, seeds: Ints) -> Batch:
        from sim import kernel_biased

        totals = np.zeros((len(seeds), 2))

        def run(rows: slice, made: Ints) -> None:
            own = totals[rows].copy()
            kernel_biased.replicate(*tables, home, steps, cap, seeds[rows].copy(), own, made)  # type: ignore[call-arg]
            totals[rows] = own

        return Batch(totals, *self._spread(run, len(seeds), steps))

    def _walk(
        self,
        course: Course,
        mode: int,
        origin: int,
        home: int,
        steps: int,
        cap: int,
        marks: Floats,
        seeds: Ints,
        out: Floats,
    ) -> Batch:
        tables, order = self._tables
        if course not in self._rewards:
            self._rewards[course] = kernel_walk.rewards(self.chain, course, order)
        fixed = tables, self._rewards[course], mode, np.uint64(origin), np.uint64(home), steps, cap, marks
        totals = np.zeros((len(seeds), course.width))

        def run(rows: slice, made: Ints) -> None:
            # Each thread writes to arrays of its own, so that no cache line is fought over.
            own = totals[rows].copy()
            kernel_walk.replicate(
                *fixed, seeds[rows].copy(), *kernel_walk.scratch(tables), own, out[rows], made
            )
            totals[rows] = own

        work = (
            _SLICE / 16
            if mode == kernel_walk.WINDOWS and steps < 1000
            else steps * (1 + 100 * (mode == kernel_walk.WINDOWS))
        )
        return Batch(totals, *self._spread(run, len(seeds), work))

    def _spread(self, run: Callable[[slice, Ints], None], count: int, work: float) -> tuple[int, bool]:
        """Run replications of about `work` transitions each. Returns the transitions, and any cut-off."""
        size = int(np.clip(_SLICE / max(work, 1), 1, count))
        size = min(size, max(1, count // 16)) if work * count > _SLICE / 16 else size

        def task(low: int) -> Ints:
            made = np.zeros(min(size, count - low), np.int64)
            run(slice(low, low + size), made)
            return made

        transitions, cut = 0, False
        pool = ThreadPoolExecutor(self.jobs) if self.jobs > 1 and size < count else None
        try:
            for made in (pool.map if pool else map)(task, range(0, count, size)):
                more = int(np.where(made < 0, -1 - made, made).sum())
                transitions, cut = transitions + more, cut or bool(made.min() < 0)
                self.progress(more)
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)
        return transitions, cut
