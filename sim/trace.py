"""A model's history as an operator would log it: a row each time that a unit changes its state."""

from __future__ import annotations

from statistics import median
from typing import NamedTuple

import numpy as np

from sim.course import Course
from sim.simpy_run import Run
from sim.stations import Station, Stations
from sim.variates import stream
from statemodel.errors import InputError
from statemodel.model import Model

DEFAULT_UNITS, DEFAULT_ROWS = 10, 10_000
MAX_UNITS, MAX_TRANSITIONS = 100_000, 3_000_000
_PILOTS = 9
# Sets these streams apart from those of the estimates.
_STREAM = 0x7ACE


class Change(NamedTuple):
    unit: int
    status: str
    time: float


def trace(model: Model, units: int, length: float | None, seed: int) -> list[Change]:
    """Independent units from the start state, over one window. By default it holds about 10,000 rows."""
    stations = Stations(model, Course(), None)

    def run(*key: int, cap: int) -> Run:
        seeds = np.random.SeedSequence(seed, spawn_key=(_STREAM, *key)).generate_state(4, np.uint64)
        return Run(stations, stations.walk.start, stream(seeds), cap)

    steps = max(DEFAULT_ROWS // units, 10)
    pilots = [run(0, index, cap=steps) for index in range(_PILOTS)]
    for pilot in pilots:
        pilot.go()
    # Units that come to a dead end say nothing of the pace, and need a window that shows them all out.
    lasting = [pilot.env.now for pilot in pilots if pilot.made == steps]
    usual = median(lasting) if lasting else 2 * max(pilot.env.now for pilot in pilots)
    length = usual if length is None else length
    if len(lasting) == _PILOTS and units * steps * length > 2 * MAX_TRANSITIONS * usual:
        raise _too_long()
    changes: list[Change] = []
    left = MAX_TRANSITIONS
    for unit in range(units):
        walked = run(1, unit, cap=left)
        changes += _history(walked, unit + 1, length)
        left -= walked.made
        if left <= 0:
            raise _too_long()
    return changes


def _history(run: Run, unit: int, length: float) -> list[Change]:
    describe = run.stations.walk.describe
    changes, state = [Change(unit, describe(run.origin), 0.0)], run.origin

    def listen(station: Station, _: bool) -> bool:
        nonlocal state
        if run.env.now > length:
            return True
        if station.state != state:
            state = station.state
            changes.append(Change(unit, describe(state), float(run.env.now)))
        return False

    run.go(listen)
    return changes


def _too_long() -> InputError:
    return InputError(
        f"the trace would pass the limit of {MAX_TRANSITIONS:,} transitions. "
        "Give a shorter --trace-length or fewer --trace-units."
    )
