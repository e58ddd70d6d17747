"""A measure's confidence interval, from the samples of its quantities, and whether it can be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri, stdtrit

from sim.estimation.delta_method import DeltaEstimate, by_replication, combined, norm
from sim.estimation.doubts import doubt_about, unseen_bounds
from sim.estimation.experiment import Experiment
from sim.estimation.measure_function import MeasureFunction, Point
from sim.estimation.quantity_estimate import QuantityEstimate
from statemodel.base.arrays import Floats
from statemodel.measures.measure import Quantity

# A value whose interval holds 0 has its precision judged against this share of the size of its parts.
NEAR_ZERO = 0.1
# Blind spots are only estimated, so they count this many times over.
_BLIND_MARGIN = 3.0
# Below this share of a value they only widen its interval.
_BLIND_MATERIAL = 1e-3


@dataclass(frozen=True)
class Interval:
    """`doubt` says why there is no interval, or only a bound. No less than `budget_needed` could lift it.

    `relative_width` is the half-width as precision is judged. `variances` is each experiment's part in it.
    `errors` is each replication's share of the error, by which two points can be paired.
    """

    value: float
    low: float = math.nan
    high: float = math.nan
    standard_error: float = math.nan
    relative_width: float = math.nan
    errors: Floats | None = field(default=None, kw_only=True)
    doubt: str | None = None
    variances: Mapping[Experiment, float] = field(default_factory=dict)
    budget_needed: float = 0.0


def interval(
    function: MeasureFunction, samples: Mapping[Quantity, QuantityEstimate], alpha: float
) -> Interval:
    """The interval that misses with probability `alpha`."""
    centre = {quantity: samples[quantity].delta.value for quantity in function.measure.quantities}
    value = float(function(centre))
    random = {quantity: samples[quantity] for quantity in centre if samples[quantity].sources}
    if function.is_smooth and len(random) > 1:
        # A term that is switched off, as by a cost of 0, need not have been seen.
        random = {q: sample for q, sample in random.items() if not function.ignores(q, centre)}
    for quantity, sample in random.items():
        if doubt := doubt_about(quantity, sample, alpha):
            low, high = (
                unseen_bounds(function, centre, random, alpha) if doubt.is_unseen else (math.nan, math.nan)
            )
            sources = dict.fromkeys(doubt.sources, 1.0)
            return Interval(
                value, low, high, doubt=doubt.reason, variances=sources, budget_needed=doubt.needs
            )
    if math.isnan(value):
        return Interval(value, doubt="the measure is undefined here, as 0 / 0 and inf - inf are.")
    if math.isinf(value):
        # It is believed if it is owed to what was proven, so that no estimate has a say in it.
        if (function.along(centre, {q: 0.999 * centre[q] for q in random}) != value).any():
            return Interval(value, doubt="the estimate is beyond the range of floating-point numbers.")
        random = {}
    if not random:
        return Interval(value, value, value, 0.0, 0.0)
    if function.operations & {"==", "!="}:
        return Interval(value, doubt="no simulation can tell whether an estimate equals something exactly.")
    with np.errstate(over="ignore", invalid="ignore"):
        return _around(value, function, centre, random, alpha)


def _around(
    value: float,
    function: MeasureFunction,
    centre: Point,
    random: Mapping[Quantity, QuantityEstimate],
    alpha: float,
) -> Interval:
    score = -float(ndtri(alpha / 2))
    reach = {quantity: score * sample.delta.standard_error for quantity, sample in random.items()}
    shapes = {q: function.slope(q, centre, reach[q], sample.size) for q, sample in random.items()}
    slopes, bend = {q: shape[0] for q, shape in shapes.items()}, sum(shape[1] for shape in shapes.values())
    delta = combined(value, [(slopes[quantity], sample.delta) for quantity, sample in random.items()])
    size = sum(abs(slopes[quantity]) * sample.size for quantity, sample in random.items())
    # Whatever happens in fewer than log(2 / alpha) of n cycles may not have been seen at all.
    floors = {q: s.size * math.log(2 / alpha) / min(e.trials for e in s.sources) for q, s in random.items()}
    floor = sum(abs(slopes[quantity]) * least for quantity, least in floors.items())
    error = delta.standard_error
    everything = dict.fromkeys((source for sample in random.values() for source in sample.sources), 1.0)
    varies = error > 1e-11 * size
    if not math.isfinite(error + bend) or (varies and _strays(function, centre, random, delta, score)):
        return Interval(value, doubt="the measure bends too sharply near this value.", variances=everything)
    lean = sum(slopes[quantity] * sample.lean for quantity, sample in random.items())
    below, above = (max(side, floor) + bend for side in (_sides(delta, lean, alpha) if varies else (0, 0)))
    hidden, culprit = _hidden(delta, max(error, floor / score))
    if culprit and hidden > max(above + below, _BLIND_MATERIAL * size):
        state, needs = culprit[0].blind_spot(culprit[1])
        doubt = f"states that the runs hardly reach, such as [{state}], could change the value."
        return Interval(value, doubt=doubt, variances=dict.fromkeys(delta.blind, 1.0), budget_needed=needs)
    below, above = below + hidden, above + hidden
    if not function.is_smooth:
        corners = function.at_corners(centre, {q: max(reach[q], floors[q]) for q in random})
        below, above = max(below, value - corners.min()), max(above, corners.max() - value)

    low, high = value - below, value + above
    if below + above > 0:
        low, high = min(low, math.nextafter(value, -math.inf)), max(high, math.nextafter(value, math.inf))
    reference = max(abs(value), NEAR_ZERO * size) if low <= 0 <= high else abs(value)
    if function.measure.is_probability:
        low, high, reference = max(low, 0.0), min(high, 1.0), size
    width = (below + above) / 2
    relative = width / (reference or width) if width else 0.0
    shares = (
        {e: (norm(part) / error) ** 2 for e, part in delta.shares.items()} if score * error > floor else {}
    )
    errors = by_replication(list(delta.shares.values())) if varies else None
    return Interval(value, low, high, error, relative, None, shares or everything, errors=errors)


def _strays(
    function: MeasureFunction,
    centre: Point,
    random: Mapping[Quantity, QuantityEstimate],
    delta: DeltaEstimate,
    score: float,
) -> bool:
    """Whether a smooth measure leaves its tangent, as near a pole, on the most probable way to the ends."""
    error = delta.standard_error
    shifts = {
        quantity: score * sum(part @ (delta.shares[e] / error) for e, part in sample.delta.shares.items())
        for quantity, sample in random.items()
    }
    off = function.along(centre, shifts) - delta.value - score * error * np.array([-1, 1])
    return function.is_smooth and not np.abs(off).max() <= score * error / 2 + 1e-14 * abs(delta.value)


def student_sides(shares: Floats, alpha: float) -> tuple[float, float]:
    """How far the interval of an estimate with these shares of error reaches, below it and above it."""
    return _sides(DeltaEstimate(0.0, {None: shares}), 0.0, alpha) if shares.any() else (0.0, 0.0)


def _sides(delta: DeltaEstimate, lean: float, alpha: float) -> tuple[float, float]:
    """Student's interval, lengthened on the side of the skew (Johnson, JASA 73, 1978)."""
    score = -float(stdtrit(delta.degrees_of_freedom, alpha / 2))
    shift = delta.skewness * (2 * score**2 + 1) / 6 + lean * score**2 / delta.standard_error
    return (score + max(-shift, 0)) * delta.standard_error, (score + max(shift, 0)) * delta.standard_error


def _hidden(delta: DeltaEstimate, noise: float) -> tuple[float, tuple[Experiment, int] | None]:
    """How far the blind spots could move the value, and the experiment and blind spot that could most."""
    total, worst, culprit = 0.0, 0.0, None
    for experiment, effects in delta.blind.items():
        sizes = experiment.unseen(effects, noise)
        total += float(sizes.sum())
        if sizes.max(initial=0.0) > worst:
            worst, culprit = sizes.max(), (experiment, int(np.argmax(sizes)))
    return _BLIND_MARGIN * total, culprit
