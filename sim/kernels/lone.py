"""Regenerative cycles of a model that never runs two general clocks at once, which most models do not.

It is `sim.kernels.walk` with the one clock and the generator held in registers, and several times quicker.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from sim.kernels.random import UNIT, advance, draw, exponential_edge, u64, ziggurat
from sim.kernels.walk import Rewards, Tables
from statemodel.arrays import Floats, Ints
from statemodel.jit import kernel


class Lone(NamedTuple):
    """By state: its clock's group of arcs (0 if it has none), the clock's law, and its length if fixed."""

    group: Ints
    law: Ints
    length: Floats


def lone(t: Tables) -> Lone | None:
    if t.servers.sum(axis=1).max() > 1:
        return None
    group, law = t.servers @ np.arange(1, t.servers.shape[1] + 1), (t.servers * t.law).sum(axis=1)
    fixed = np.append(np.where(t.families == 0, t.law_args[t.law_first[:-1]], -1.0), -1.0)
    return Lone(group.astype(np.uint64), law.astype(np.int64), np.where(group > 0, fixed[law], math.inf))


@kernel(_nrt=False)
def _cycles(
    t: Tables,
    one: Lone,
    r: Rewards,
    origin: Any,
    home: Any,
    steps: int,
    cap: int,
    random: Ints,
    totals: Floats,
) -> int:
    readers, counters = u64(r.by_state.shape[1]), u64(r.by_arc.shape[1])
    groups = u64(t.servers.shape[1] + 1)
    a, b, c, d = random[0], random[1], random[2], random[3]
    state, made, begun, cycles = u64(origin), 0, 0, 0 if origin == home else -1
    left, running = math.inf, u64(0)
    while made < cap:
        if not running:
            running, left = one.group[state], one.length[state]
            if left < 0:
                law = one.law[state]
                random[0], random[1], random[2], random[3] = a, b, c, d
                left = draw(random, t.families[law], t.law_args, t.law_first[law], t.law_first[law + 1])
                a, b, c, d = random[0], random[1], random[2], random[3]
        bits, a, b, c, d = advance(a, b, c, d)
        wait, inside = ziggurat(bits)
        if not inside:
            random[0], random[1], random[2], random[3] = a, b, c, d
            wait = exponential_edge(random, bits, wait)
            a, b, c, d = random[0], random[1], random[2], random[3]
        wait *= t.stay[state]
        rings = not wait < left
        wait = left if rings else wait
        if wait == math.inf:
            break
        place = state * groups + (running if rings else u64(0))
        arc, last = u64(t.first[place]), u64(t.first[place + u64(1)]) - u64(1)
        if arc < last:
            bits, a, b, c, d = advance(a, b, c, d)
            chance = np.int64(bits >> u64(11)) * UNIT
            while arc < last and t.ladder[arc] <= chance:
                arc += u64(1)
        for column in range(readers):
            totals[column] += wait * r.by_state[state, column]
        for column in range(counters):
            totals[readers + u64(column)] += r.by_arc[arc, column]
        state, left, made = u64(t.target[arc]), left - wait, made + 1
        running = u64(0) if rings | (one.group[state] != running) else running
        if not r.touched[state]:
            r.touched[state] = True
        if r.ends[state] >= 0:
            for column in range(r.payoff.shape[1]):
                totals[readers + counters + u64(column)] += r.payoff[r.ends[state], column]
            state, running = u64(origin), u64(0)
        cycles += (state == home) & (running == 0)
        if begun == 0 and cycles == 0 and origin != home:
            begun = made
            totals[:] = 0.0
        if made - begun >= steps and cycles > 0 and state == home and running == 0:
            totals[len(totals) - 1] = cycles
            return made
    return -1 - made


@kernel(_nrt=False)
def replicate(
    t: Tables,
    one: Lone,
    r: Rewards,
    origin: Any,
    home: Any,
    steps: int,
    cap: int,
    seeds: Ints,
    totals: Floats,
    made: Ints,
) -> None:
    """As `sim.kernels.walk.replicate` does for CYCLES."""
    for row in range(len(seeds)):
        made[row] = _cycles(t, one, r, origin, home, steps, cap, seeds[row], totals[row])
