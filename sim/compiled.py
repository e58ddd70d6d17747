"""The compiled engine: runs any model whose states can be listed, on several threads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any

import numpy as np

from sim.blind import MAX_STATES
from sim.course import CYCLES, TIME, Batch, Course, Pace, Pilot, Progress
from sim.kernels import jump, lone, walk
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
        self._rewards: dict[Course, walk.Rewards] = {}
        self._jump_tables: dict[Course, jump.Table] = {}
        self._pace = Pace()
        self._cycle_lengths: dict[tuple[Course, int], float] = {}

    @cached_property
    def _tables(self) -> tuple[walk.Tables, Ints]:
        return walk.tables(self.chain)

    @cached_property
    def _lone(self) -> lone.Lone | None:
        return lone.lone(self._tables[0])

    def _rewards_of(self, course: Course) -> walk.Rewards:
        if course not in self._rewards:
            self._rewards[course] = walk.rewards(self.chain, course, self._tables[1])
        return self._rewards[course]

    def pilot(self, course: Course, origin: Any, steps: int, seed: Ints) -> Pilot:
        trail = np.zeros((1, steps, 2))
        kernel = self._walker(course, walk.PILOT, origin, _NOWHERE, 0, steps)
        batch = self._batch(kernel, seed[None], course.width, steps, trail, np.zeros((1, 0)))
        states, fresh = trail[0, batch.transitions // 2 : batch.transitions].astype(np.int64).T
        renewals = Counter[Hashable]([] if batch.cut else states[fresh > 0].tolist())
        return Pilot(Counter(states.tolist()), renewals, float(batch.totals[0, TIME]), batch.transitions)

    def cycles(self, course: Course, origin: Any, home: Any, steps: int, cap: int, seeds: Ints) -> Batch:
        if jump.fits(self.graph):
            return self._jumps(course, origin, home, steps, cap, seeds)
        if self._lone is None:
            kernel = self._walker(course, walk.CYCLES, origin, home, steps, cap)
            unused = [np.zeros((len(seeds), 0, 0)), np.zeros((len(seeds), 0))]
        else:
            tables = self._tables[0], self._lone, self._rewards_of(course)
            kernel, unused = (
                partial(lone.replicate, *tables, np.uint64(origin), np.uint64(home), steps, cap),
                [],
            )
        return self._batch(kernel, seeds, course.width, steps, *unused)._replace(
            touched=self._touched(course)
        )

    def _touched(self, course: Course) -> list[int]:
        return [] if self.chain.size > MAX_STATES else np.flatnonzero(self._rewards[course].touched).tolist()

    def windows(self, course: Course, origin: Any, marks: Floats, runs: int, cap: int, seeds: Ints) -> Batch:
        out = np.zeros((len(seeds), 2 * marks.shape[1], course.width))
        kernel = self._walker(course, walk.WINDOWS, origin, _NOWHERE, runs, cap)
        batch = self._batch(kernel, seeds, course.width, self._pace.expected(course, marks, runs), out, marks)
        self._pace.note(course, marks, runs, batch.transitions / len(seeds))
        return batch._replace(totals=out.reshape(*marks.shape, 2, -1), touched=self._touched(course))

    def biased(self, tables: tuple[Any, ...], home: int, steps: int, cap: int, seeds: Ints) -> Batch:
        from sim.kernels import biased

        kernel: Callable[..., None] = biased.replicate
        return self._batch(partial(kernel, *tables, home, steps, cap), seeds, 2, steps)

    def _jumps(self, course: Course, origin: int, home: int, steps: int, cap: int, seeds: Ints) -> Batch:
        if course not in self._jump_tables:
            self._jump_tables[course] = jump.table(self.graph, course, origin)
        table = self._jump_tables[course]
        # Every walker must finish its last cycle alone, so many walkers pay only in a long round.
        wide = steps > 4 * jump.WALKERS * self._cycle_lengths.get((course, home), np.inf)
        counts = np.zeros((len(seeds), len(table.after) + 16), np.int64)
        fixed = table.bits, table.threshold, table.after, home, min(steps, cap), wide, cap

        def run(rows: slice, made: Ints) -> None:
            lanes, cell = (np.zeros(size * jump.WALKERS, np.uint64) for size in (5, 1))
            jump.replicate(*fixed, seeds[rows].copy(), lanes, cell, counts[rows], made)

        made, cut = self._spread(run, len(seeds), steps / 4)
        totals = jump.totals(self.graph, course, table, home, counts[:, : len(table.after)], seeds)
        self._cycle_lengths[course, home] = made / max(1.0, totals[:, CYCLES].sum())
        visited = counts[:, : len(table.after)].any(axis=0).reshape(self.chain.size, -1).any(axis=1)
        return Batch(totals, made, cut, np.flatnonzero(visited).tolist())

    def _walker(
        self, course: Course, mode: int, origin: int, home: int, steps: int, cap: int
    ) -> Callable[..., None]:
        tables = self._tables[0]
        fixed = tables, self._rewards_of(course), mode, np.uint64(origin), np.uint64(home), steps, cap
        return lambda seeds, *results: walk.replicate(*fixed, seeds, *walk.scratch(tables), *results)

    def _batch(
        self, kernel: Callable[..., None], seeds: Ints, width: int, work: float, *outs: Floats
    ) -> Batch:
        """Call kernel(seeds, totals, *outs, made) on slices of the replications."""
        totals = np.zeros((len(seeds), width))

        def run(rows: slice, made: Ints) -> None:
            # Each thread writes to arrays of its own, with room around them, so no cache line is fought over.
            streams, own = (np.pad(table[rows], ((4, 4), (0, 0)))[4:-4] for table in (seeds, totals))
            kernel(streams, own, *(out[rows] for out in outs), made)
            totals[rows] = own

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
