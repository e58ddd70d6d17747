"""Independent replications that grow round by round, keeping only their running totals."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from sim.engines.protocol import Batch, Engine
from sim.estimation.blind_spots import SEEN, BlindSpots
from sim.estimation.delta_method import DeltaEstimate
from statemodel.base.arrays import Floats, Ints
from statemodel.base.graphs import most_probable_paths
from statemodel.measures.measure import Quantity

REPLICATIONS = 256
MIN_COUNT = 200
# A budget too small to give each of those a cycle or two is spread over fewer.
FEW_REPLICATIONS, _SMALL_BUDGET = 32, 200_000
# A round leaves room under its cap for so many usual overruns, if it can. A run that needs far more is a sign
# of long cycles that the earlier rounds did not see.
_ROOM, _SUSPECT = 30, 100


@dataclass
class SimulationContext:
    """What the experiments of one parameter point share: the engine, the streams and the budget.

    A warm-up waits for the `watched` quantities to settle, as well as for those that were asked for. With
    `one_pass`, the same runs serve all times, however far apart, so that a curve has no seams.
    """

    engine: Engine
    seed: int
    point: int
    budget: int
    watched: tuple[Quantity, ...] = ()
    one_pass: bool = False
    spent: int = 0
    experiments: list[Experiment] = field(default_factory=list)
    streams_used: int = 0

    @property
    def replications(self) -> int:
        return REPLICATIONS if self.budget >= _SMALL_BUDGET else FEW_REPLICATIONS

    def seeds(self, count: int) -> Ints:
        """Fresh streams, keyed by the point, the round and the replication, and never by the worker."""
        self.streams_used += 1
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.point, self.streams_used))
        return sequence.generate_state(4 * count, np.uint64).reshape(count, 4)


class Experiment(ABC):
    """`doubt` is a reason not to trust its intervals. `closed` means that it will take no more work.

    Of the transitions that it has `spent`, `transitions` are behind its totals.
    """

    # What `count` counts, if those are independent trials of the model as it is.
    unit: ClassVar[str | None] = None

    def __init__(self, context: SimulationContext, blind: BlindSpots | None = None) -> None:
        self.context, self.blind = context, blind
        self.totals: Floats | None = None
        self.replications = context.replications
        self.transitions = self.spent = 0
        self.touched: set[int] = set()
        self.doubt: str | None = None
        self.closed = False
        self._overrun, self._after_cut = 1.0, 0.0
        context.experiments.append(self)

    @property
    @abstractmethod
    def method(self) -> str: ...

    @property
    @abstractmethod
    def count(self) -> float:
        """The number of independent cycles or runs behind the totals."""

    @abstractmethod
    def batch(self, work: int, cap: int) -> Batch:
        """About `work` more transitions for each replication."""

    @property
    def overrun(self) -> float:
        """By how many transitions a replication usually passes the work asked for, in order to finish."""
        return self._overrun

    @property
    def least_allowance(self) -> float:
        """The transitions without which another round would be wasted."""
        return math.inf if self.closed else max(2 * self.overrun * self.replications, self._after_cut)

    @property
    def budget_needed(self) -> float:
        """The least that could lift `doubt`: 0 if that is not known, and infinite if runs seem not to end."""
        if self.totals is None and self._after_cut > self.context.engine.effort.budget:
            return math.inf
        return 0.0 if self._after_cut else self.transitions + self.least_allowance

    def run(self, work: float, allowance: int) -> None:
        """Spend about `work` transitions, and never more than `allowance`."""
        cap = allowance // self.replications
        each = max(1, int(min(work / self.replications, 0.8 * cap, max(cap - _ROOM * self.overrun, cap / 4))))
        batch = self.batch(each, cap)
        self.spend(batch.transitions)
        if batch.cut:
            self.cut_off(cap, cap - each)
            return
        self._overrun = max(self._overrun, batch.transitions / self.replications - each)
        if self.totals is None:
            self.doubt, self._after_cut = None, 0.0
        self.accept(batch)
        self.touched.update(batch.touched)

    def spend(self, transitions: int) -> None:
        self.spent += transitions
        self.context.spent += transitions

    def cut_off(self, cap: int, slack: float) -> None:
        """A run came to the cap, `slack` transitions past its work, and the round is dropped.

        That favours short cycles. It is harmless where the cap was tight, and then earlier rounds stand.
        """
        allowance = cap * self.replications
        if self.totals is not None and (slack <= _SUSPECT * self.overrun or allowance < self.transitions / 4):
            self._overrun = max(2 * self.overrun, 3 * slack / _ROOM)
            return
        self.doubt = (
            f"a run was cut off by the budget after {cap:,} transitions, before its end, "
            "and cannot be averaged in."
        )
        # A first round is tried again if the other experiments leave it more room.
        self.closed, self._after_cut = self.totals is not None, 1.5 * allowance

    def accept(self, batch: Batch) -> None:
        self.totals = batch.totals if self.totals is None else self.totals + batch.totals
        self.transitions += batch.transitions

    def seen(self, column: int, base: int) -> DeltaEstimate:
        """The total of one column over that of another."""
        if self.totals is None or not self.totals[:, base].any():
            return DeltaEstimate(float("nan"))
        top, bottom = self.totals[:, column], self.totals[:, base]
        value = float(top.sum() / bottom.sum())
        return DeltaEstimate(value, {self: (top - value * bottom) / bottom.sum()})

    def ratio(self, column: int, base: int) -> DeltaEstimate:
        """As `seen`, with what the blind spots could add to it in the long run."""
        found = self.seen(column, base)
        if self.blind is not None and self.totals is not None and found.shares:
            gains = self.blind.gains[:, column] - found.value * self.blind.gains[:, base]
            found.blind[self] = gains * self.transitions / self.totals[:, base].sum()
        return found

    def unseen(self, effects: Floats, noise: float) -> Floats:
        """How far each blind spot could move a value: those rarely entered, of which one entry would show."""
        reachability = self.context.engine.reachability
        assert self.blind is not None and reachability is not None
        entries = self.blind.entries * self.transitions
        touched = np.isin(self.blind.states, list(self.touched))
        # From a state that was entered the runs have shown the way back, so only its own sojourn is in doubt.
        effects = np.where(touched, effects / self.blind.returns, effects)
        missed = entries < SEEN
        shows = np.abs(effects) > entries * noise / 2
        if not reachability.chain.is_markov and (shows & ~touched).any():
            # The graph takes general clocks for rates, so only the runs can say that a state was seen. It
            # also overrates the far end of a queue, whose way back need only lead to an entered state.
            missed |= ~touched
            back = self._paths(reachability.target, reachability.source)[self.blind.states]
            shows &= touched | (np.abs(effects) / self.blind.returns > back * entries * noise / 2)
        return np.asarray(np.abs(effects) * (missed & shows) * SEEN / np.maximum(entries, SEEN))

    def blind_spot(self, number: int) -> tuple[str, float]:
        """Its state in words, and the fewest transitions in which the runs could be expected to enter it."""
        reachability = self.context.engine.reachability
        assert self.blind is not None and reachability is not None
        state = int(self.blind.states[number])
        described = reachability.chain.describe(state)
        if state not in self.touched and self.blind.entries[number] * self.transitions >= SEEN:
            # The runs should have come to it by now, so the graph has misjudged how rare it is.
            return described, math.inf
        # The way from the states that were entered counts, since a long queue is reached by many paths.
        return described, 1 / max(float(self._paths(reachability.source, reachability.target)[state]), 1e-300)

    def _paths(self, tails: Ints, heads: Ints) -> Floats:
        """By state, the most probable path from any that was entered, along arcs from `tails` to `heads`."""
        reachability = self.context.engine.reachability
        assert reachability is not None
        entered = np.isin(np.arange(reachability.size), list(self.touched)).astype(float)
        return most_probable_paths(reachability.size, tails, heads, reachability.jumps[0], entered)

    @property
    def trials(self) -> float:
        """Whatever adds less to a value than a few parts in so many may not have been seen."""
        return self.count

    @property
    def least_count(self) -> float:
        """The cycles or runs without which an interval is not to be trusted."""
        return MIN_COUNT
