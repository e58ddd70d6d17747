"""The compiled kernel of `sim.rare`."""

from __future__ import annotations

from sim.kernels.random import exponential, uniform
from statemodel.arrays import Flags, Floats, Ints
from statemodel.jit import kernel


@kernel(_nrt=False)
def replicate(
    first: Ints,
    target: Ints,
    chance: Floats,
    tilted: Floats,
    by_arc: Floats,
    pays: Flags,
    by_stay: Floats,
    home: int,
    steps: int,
    cap: int,
    seeds: Ints,
    totals: Floats,
    made: Ints,
) -> None:
    """For each row of `seeds`, the weighted gain of whole cycles, and their number."""
    for row in range(len(seeds)):
        random = seeds[row]
        while made[row] < steps:
            state, weight, gain, tilting = home, 1.0, 0.0, True
            while True:
                if made[row] >= cap:
                    made[row] = -1 - made[row]
                    return
                if by_stay[state]:
                    gain += by_stay[state] * exponential(random)
                arc, left = first[state], uniform(random)
                while arc < first[state + 1] - 1:
                    left -= tilted[arc] if tilting else chance[arc]
                    if left < 0:
                        break
                    arc += 1
                if tilting:
                    weight *= chance[arc] / tilted[arc] if tilted[arc] else 0.0
                    tilting = not pays[arc]
                gain += by_arc[arc]
                state = target[arc]
                made[row] += 1
                if state == home:
                    break
            totals[row, 0] += weight * gain
            totals[row, 1] += 1
