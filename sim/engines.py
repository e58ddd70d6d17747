"""Chooses the engine for a model."""

from __future__ import annotations

from collections.abc import Sequence

from sim.course import Engine, Progress
from sim.settings import COMPILED, PROCESSES, SIMPY, Settings, core_count
from statemodel.errors import InputError, TooLarge
from statemodel.measures import Measure
from statemodel.model import Model


def engine_for(model: Model, measures: Sequence[Measure], settings: Settings, progress: Progress) -> Engine:
    jobs = core_count(settings.jobs)
    if settings.simulator is not None or settings.engine == PROCESSES:
        raise InputError(
            f"{model.spec.source}: the model has no hand-written simulator. Use compiled or simpy."
        )
    if settings.engine != SIMPY:
        from sim.compiled import CompiledEngine

        try:
            return CompiledEngine(model, measures, jobs, progress)
        except TooLarge:
            if settings.engine == COMPILED:
                raise
    from sim.simpy_engine import SimPyEngine

    return SimPyEngine(model, measures, jobs, progress)
