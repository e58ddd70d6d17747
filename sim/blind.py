"""A guard against states that the runs are unlikely to see, but that would change the answer if they did.

A state entered once in 1e12 transitions and then kept for 1e12 hours leaves no trace in a run, and an
interval that ignores it is tight and wrong. So the graph is asked. For each state outside the well-visited
core, the likeliest path in says how often it is entered, and the likeliest path back how long it holds on.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.course import Course
from sim.survey import Survey
from statemodel.arrays import Flags, Floats, Ints
from statemodel.graphs import adjacency

MAX_STATES = 300_000
# With this many expected entries, a state speaks for itself in the data.
SEEN = 30


@dataclass(frozen=True)
class Circuit:
    """A survey's graph under a course: the ends lead back to the origin, in no time.

    `arcs` are the chain's indices of all but those last arcs.
    """

    source: Ints
    target: Ints
    chance: Floats
    stay: Floats
    arcs: Ints

    @staticmethod
    def of(survey: Survey, course: Course, origin: int) -> Circuit:
        chance, stay = survey.jumps
        is_end = np.zeros(survey.size, bool) if course.ends is None else course.ends >= 0
        kept, ends = ~is_end[survey.source], np.flatnonzero(is_end)
        return Circuit(
            np.concatenate([survey.source[kept], ends]),
            np.concatenate([survey.target[kept], np.full(len(ends), origin)]),
            np.concatenate([chance[kept], np.ones(len(ends))]),
            np.where(is_end, 0.0, stay),
            survey.arcs[kept],
        )

    def gains(self, survey: Survey, course: Course) -> tuple[Floats, Floats]:
        """What a unit of time in each state, and what each arc, adds to each column."""
        by_state, by_arc = np.zeros((survey.size, course.width)), np.zeros((len(self.source), course.width))
        by_state[:, : course.first_counter] = course.state_table(survey.chain)
        by_arc[: len(self.arcs), course.first_counter : course.first_payoff] = course.arc_table(survey.chain)[
            self.arcs
        ]
        if course.ends is not None:
            by_arc[len(self.arcs) :, course.first_payoff : -1] = course.payoff[
                course.ends[self.source[len(self.arcs) :]]
            ]
        return by_state, by_arc


def likeliest(size: int, source: Ints, target: Ints, chance: Floats, seeds: Floats) -> Floats:
    """For each node, the greatest product of a seed's value and the chances along a path from that seed."""
    from scipy.sparse.csgraph import dijkstra

    seeded = np.flatnonzero(seeds)
    tails, heads = np.concatenate([source, np.full(len(seeded), size)]), np.concatenate([target, seeded])
    graph = adjacency(size + 1, tails, heads, np.concatenate([chance, seeds[seeded]]))
    graph.data = 1e-12 - np.log(np.clip(graph.data, 1e-300, 1.0))
    with np.errstate(under="ignore"):
        return np.asarray(np.exp(-dijkstra(graph, indices=size)[:size]))


@dataclass(frozen=True)
class BlindSpots:
    """For each state outside the core, per transition: its entries, and what it adds to each column.

    `returns` is how many visits one entry is taken to lead to.
    """

    states: Ints
    entries: Floats
    gains: Floats
    returns: Floats

    @staticmethod
    def of(survey: Survey, course: Course, origin: int, visits: dict[Any, int]) -> BlindSpots | None:
        core = np.zeros(survey.size)
        for state, count in visits.items():
            core[state] = count if count >= min(5, max(visits.values())) else 0
        if survey.size > MAX_STATES or core.all() or not core.any():
            return None
        return BlindSpots.beyond(
            Circuit.of(survey, course, origin), survey, course, core / core.sum(), core > 0
        )

    @staticmethod
    def beyond(circuit: Circuit, survey: Survey, course: Course, visits: Floats, core: Flags) -> BlindSpots:
        """The states outside `core`, given how often the runs visit each state inside it."""
        onward = ~core[circuit.target]
        entries = likeliest(
            survey.size, circuit.source[onward], circuit.target[onward], circuit.chance[onward], visits
        )
        back = likeliest(survey.size, circuit.target, circuit.source, circuit.chance, 1.0 * core)
        states = np.flatnonzero(~core & (entries > 0))
        visits_each = np.minimum(entries[states] / np.maximum(back[states], 1e-300), 1e100)
        gains = _per_visit(circuit, survey, course, circuit.stay)
        return BlindSpots(
            states, entries[states], gains[states] * visits_each[:, None], visits_each / entries[states]
        )

    @staticmethod
    def within(survey: Survey, course: Course, horizon: float) -> BlindSpots | None:
        """For runs from the start up to `horizon`, in which no state can hold on for longer than that."""
        if survey.size > MAX_STATES or horizon == 0 or survey.deterministic:
            return None
        circuit, start = Circuit.of(survey, course, 0), 1.0 * (np.arange(survey.size) == 0)
        stay = np.where(circuit.stay > 0, np.minimum(circuit.stay, horizon), horizon)
        in_time = circuit.chance * (stay / np.maximum(circuit.stay, 1e-300))[circuit.source]
        entries = likeliest(survey.size, circuit.source, circuit.target, in_time, start)
        back = likeliest(survey.size, circuit.target, circuit.source, circuit.chance, start)
        states = np.flatnonzero(entries > 0)[1:]
        returns = np.minimum(1 / np.maximum(back, 1e-300), horizon / stay)
        gains = _per_visit(circuit, survey, course, stay) * (entries * returns)[:, None]
        return BlindSpots(states, entries[states], gains[states], returns[states])


def _per_visit(circuit: Circuit, survey: Survey, course: Course, stay: Floats) -> Floats:
    """What one stay in each state, of this length, and the jump out of it add to each column."""
    by_state, by_arc = circuit.gains(survey, course)
    gains = by_state * stay[:, None]
    np.add.at(gains, circuit.source, by_arc * circuit.chance[:, None])
    return gains
