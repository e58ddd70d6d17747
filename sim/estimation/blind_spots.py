"""A guard against states that the runs are unlikely to see, but that would change the answer if they did.

A state entered once in 1e12 transitions and then kept for 1e12 hours leaves no trace in a run, and an
interval that ignores it is tight and wrong. So the graph is asked. For each state outside the well-visited
core, the most probable path in says how often it is entered, and the most probable path back how long it
holds on.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.engines.reachability import MAX_WEIGHED, Reachability
from sim.engines.rewards import RewardStructure
from sim.estimation.jump_chain import EmbeddedJumpChain
from statemodel.base.arrays import Flags, Floats, Ints
from statemodel.base.graphs import most_probable_paths

# With this many expected entries, a state speaks for itself in the data.
SEEN = 30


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
    def of(
        reachability: Reachability, rewards: RewardStructure, origin: int, visits: dict[Any, int]
    ) -> BlindSpots | None:
        core = np.zeros(reachability.size)
        for state, count in visits.items():
            core[state] = count if count >= min(5, max(visits.values())) else 0
        if reachability.size > MAX_WEIGHED or core.all() or not core.any():
            return None
        return BlindSpots.beyond(
            EmbeddedJumpChain.of(reachability, rewards, origin),
            reachability,
            rewards,
            core / core.sum(),
            core > 0,
        )

    @staticmethod
    def beyond(
        jump_chain: EmbeddedJumpChain,
        reachability: Reachability,
        rewards: RewardStructure,
        visits: Floats,
        core: Flags,
    ) -> BlindSpots:
        """The states outside `core`, given how often the runs visit each state inside it."""
        onward = ~core[jump_chain.target]
        entries = most_probable_paths(
            reachability.size,
            jump_chain.source[onward],
            jump_chain.target[onward],
            jump_chain.chance[onward],
            visits,
        )
        back = most_probable_paths(
            reachability.size, jump_chain.target, jump_chain.source, jump_chain.chance, 1.0 * core
        )
        states = np.flatnonzero(~core & (entries > 0))
        visits_each = np.minimum(entries[states] / np.maximum(back[states], 1e-300), 1e100)
        gains = _per_visit(jump_chain, reachability, rewards, jump_chain.sojourn)
        return BlindSpots(
            states, entries[states], gains[states] * visits_each[:, None], visits_each / entries[states]
        )

    @staticmethod
    def within(reachability: Reachability, rewards: RewardStructure, horizon: float) -> BlindSpots | None:
        """For runs from the start up to `horizon`, in which no state can hold on for longer than that."""
        if reachability.size > MAX_WEIGHED or horizon == 0 or reachability.deterministic:
            return None
        jump_chain, start = (
            EmbeddedJumpChain.of(reachability, rewards, 0),
            1.0 * (np.arange(reachability.size) == 0),
        )
        sojourn = np.where(jump_chain.sojourn > 0, np.minimum(jump_chain.sojourn, horizon), horizon)
        in_time = jump_chain.chance * (sojourn / np.maximum(jump_chain.sojourn, sojourn))[jump_chain.source]
        entries = most_probable_paths(reachability.size, jump_chain.source, jump_chain.target, in_time, start)
        back = most_probable_paths(
            reachability.size, jump_chain.target, jump_chain.source, jump_chain.chance, start
        )
        states = np.flatnonzero(entries > 0)[1:]
        returns = 1 / np.maximum(np.maximum(back, sojourn / horizon), 1e-300)
        gains = _per_visit(jump_chain, reachability, rewards, sojourn) * (entries * returns)[:, None]
        return BlindSpots(states, entries[states], gains[states], returns[states])


def _per_visit(
    jump_chain: EmbeddedJumpChain, reachability: Reachability, rewards: RewardStructure, sojourn: Floats
) -> Floats:
    """What one sojourn in each state, of this length, and the jump out of it add to each column."""
    by_state, by_arc = jump_chain.gains(reachability, rewards)
    gains = by_state * sojourn[:, None]
    np.add.at(gains, jump_chain.source, by_arc * jump_chain.chance[:, None])
    return gains
