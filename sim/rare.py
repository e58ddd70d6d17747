"""Importance sampling of regenerative cycles, for events that plain runs of a Markov model hardly see.

Until a cycle first gains anything, its jumps are tilted towards the event, and what it gains is weighted by
the likelihood ratio. The tilt approximates the zero-variance one (L'Ecuyer and Tuffin, Annals of Operations
Research 189, 2011), with a dash of balanced failure biasing. A poor tilt costs variance, not correctness.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from sim.blind import MAX_STATES, BlindSpots, Circuit, likeliest
from sim.course import Batch, Course
from sim.experiment import Bench, Experiment
from sim.linear import Linear
from sim.settings import COMPILED
from statemodel.arrays import Flags, Floats

_BALANCED = 0.02
_GUIDE_WORK = 5e8


class Biased(Experiment):
    """Estimates one column's total in a cycle.

    Once a cycle has gained it is no longer tilted, so what lies rarely beyond that is a blind spot.
    `unseen_gains` is what each such state would add to the estimate.
    """

    def __init__(
        self, bench: Bench, tables: tuple[Any, ...], home: int, blind: BlindSpots, unseen_gains: Floats
    ) -> None:
        super().__init__(bench, blind)
        self.tables, self.home, self.unseen_gains = tables, home, unseen_gains

    @property
    def exposure(self) -> float:
        return self.count

    @property
    def method(self) -> str:
        return "importance sampling, as plain runs saw too few events"

    @property
    def count(self) -> float:
        return 0.0 if self.totals is None else float(self.totals[:, 1].sum())

    def batch(self, work: int, cap: int) -> Batch:
        from sim.compiled import CompiledEngine

        engine = self.bench.engine
        assert isinstance(engine, CompiledEngine)
        return engine.biased(self.tables, self.home, work, cap, self.bench.seeds(self.bench.replications))

    def mean(self) -> Linear:
        return replace(self.seen(0, 1), blind={self: self.unseen_gains})


def biased_for(bench: Bench, course: Course, origin: int, home: int, column: int) -> Biased | None:
    """The experiment for that column; None if the model or the engine does not allow one."""
    survey = bench.engine.survey
    if (
        bench.engine.name != COMPILED
        or survey is None
        or not survey.chain.is_markov
        or survey.size > MAX_STATES
    ):
        return None
    circuit = Circuit.of(survey, course, origin)
    by_state, by_arc = (gains[:, column] for gains in circuit.gains(survey, course))
    by_state = by_state * (circuit.stay > 0)
    pays = (by_arc > 0) | ((by_state[circuit.target] > 0) & (circuit.target != home))
    promise = None if by_state[home] > 0 else _promise(circuit, pays, home)
    if promise is None or not promise[circuit.source == home].any():
        return None

    def normalised(weight: Floats) -> Floats:
        total = np.bincount(circuit.source, weight, survey.size)[circuit.source]
        return np.asarray(np.divide(weight, total, out=circuit.chance.copy(), where=total > 0))

    tilted = (1 - _BALANCED) * normalised(circuit.chance * promise) + _BALANCED * normalised(
        1.0 * (promise > 0)
    )
    order = np.argsort(circuit.source, kind="stable")
    starts = np.searchsorted(circuit.source[order], np.arange(survey.size + 1))
    arcs = (circuit.target.astype(np.int64), circuit.chance, tilted, by_arc, pays)
    tables = (starts, *(part[order] for part in arcs), by_state * circuit.stay)

    # Roughly where the tilted cycles make their first gain, and the chance that a plain cycle makes one.
    is_home = np.arange(survey.size) == home
    ways = likeliest(survey.size, circuit.source[~pays], circuit.target[~pays], tilted[~pays], 1.0 * is_home)
    landing = np.bincount(circuit.target[pays], (ways[circuit.source] * tilted)[pays], survey.size)
    shares = np.asarray(landing / (landing.sum() or 1.0), float)
    blind = BlindSpots.beyond(circuit, survey, course, shares, (shares > 0.01 * shares.max()) | is_home)
    chance = float((circuit.chance * promise)[circuit.source == home].sum())
    return Biased(bench, tables, home, blind, chance * blind.gains[:, column])


def _promise(circuit: Circuit, pays: Flags, home: int) -> Floats | None:
    """For each arc, roughly the chance of a gain before the cycle ends; None if it will not settle.

    It starts from the likeliest path to a gain, and takes in ever longer paths.
    """
    size = len(circuit.stay)
    onward = ~pays & (circuit.target != home)
    source, target, chance = circuit.source[onward], circuit.target[onward], circuit.chance[onward]
    direct = np.bincount(circuit.source[pays], circuit.chance[pays], size).astype(float)
    guide = likeliest(size, target, source, chance, direct)
    rounds = int(np.clip(_GUIDE_WORK / (len(source) + size), 50, 5_000))
    for _ in range(rounds):
        before, guide = guide, direct + np.bincount(source, chance * guide[target], size)
        # Mass that trickles out of a fast loop grows by 1/k in round k, which this tells from settling.
        if np.all(np.abs(guide - before) <= guide / (4 * rounds)):
            return np.where(pays, 1.0, onward * guide[circuit.target])
    return None
