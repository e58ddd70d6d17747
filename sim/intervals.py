"""A measure's confidence interval, from the samples of its quantities, and whether it can be trusted."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from sim.experiment import Experiment
from sim.linear import Linear, combined, norm
from sim.plan import Sample
from statemodel.measures import Measure, Quantity

MIN_CYCLES = 200
# A value whose interval holds 0 has its precision judged against this share of the size of its parts.
NEAR_ZERO = 0.1
# The most that skewness, or relative error, times the normal score may be for the corrected interval to hold.
_MOST_SKEW = 0.5
# Blind spots are only estimated, so they count this many times over.
_BLIND_MARGIN = 3.0

Formula = Callable[[Mapping[Quantity, Any]], Any]


@dataclass(frozen=True)
class Interval:
    """`low` and `high` are NaN if `doubt` gives a reason not to trust them.

    `relative_width` is the half-width as precision is judged. `variances` is each experiment's part in it.
    """

    value: float
    low: float = math.nan
    high: float = math.nan
    standard_error: float = math.nan
    relative_width: float = math.nan
    doubt: str | None = None
    variances: Mapping[Experiment, float] = field(default_factory=dict)


def interval(
    measure: Measure, formula: Formula, samples: Mapping[Quantity, Sample], alpha: float, *, smooth: bool
) -> Interval:
    """The interval that misses with probability `alpha`. `formula` gives the measure from its quantities."""
    centre = {quantity: sample.linear.value for quantity, sample in samples.items()}
    value = float(formula(centre))
    random = {quantity: sample for quantity, sample in samples.items() if sample.sources}
    if smooth and len(random) > 1:
        # A term that is switched off, as by a cost of 0, need not have been seen.
        random = {q: sample for q, sample in random.items() if not _is_idle(formula, centre, q, value)}
    score = -float(ndtri(alpha / 2))
    for sample in random.values():
        if trouble := _doubt(sample, score):
            return Interval(value, doubt=trouble[0], variances=dict.fromkeys(trouble[1], 1.0))
    if math.isnan(value):
        return Interval(value, doubt="the measure is undefined here, as 0 / 0 and inf - inf are.")
    if not random or math.isinf(value):
        return Interval(value, value, value, 0.0, 0.0)

    slopes, bend = _shape(formula, centre, random, score)
    linear = combined(value, [(slopes[quantity], sample.linear) for quantity, sample in random.items()])
    size = sum(abs(slopes[quantity]) * sample.size for quantity, sample in random.items())
    # Whatever happens in fewer than log(2 / alpha) of n cycles may not have been seen at all.
    floors = {q: s.size * math.log(2 / alpha) / min(e.count for e in s.sources) for q, s in random.items()}
    floor = sum(abs(slopes[quantity]) * least for quantity, least in floors.items())
    error = linear.standard_error
    lean = sum(slopes[quantity] * sample.lean for quantity, sample in random.items())
    sides = _sides(linear, lean, alpha) if error > 1e-11 * size else (error, error)
    below, above = (max(side, floor) + bend for side in sides)
    everything = dict.fromkeys((source for sample in random.values() for source in sample.sources), 1.0)
    if not math.isfinite(below + above):
        return Interval(
            value, doubt="the measure swings without bound near this value.", variances=everything
        )
    hidden, culprit = _hidden(linear, max(error, floor / score))
    if hidden > above + below:
        doubt = f"states that the runs hardly reach, such as [{culprit}], could change the value."
        return Interval(value, doubt=doubt, variances=dict.fromkeys(linear.blind, 1.0))
    below, above = below + hidden, above + hidden
    if not smooth:
        spans = {q: max(score * s.linear.standard_error, floors[q]) for q, s in random.items()}
        corners = _corners(formula, centre, spans)
        below, above = max(below, value - corners.min()), max(above, corners.max() - value)

    low, high = value - below, value + above
    if below + above > 0:
        low, high = min(low, math.nextafter(value, -math.inf)), max(high, math.nextafter(value, math.inf))
    reference = max(abs(value), NEAR_ZERO * size) if low <= 0 <= high else abs(value)
    if measure.is_probability:
        low, high, reference = max(low, 0.0), min(high, 1.0), size
    width = (below + above) / 2
    relative = width / reference if reference else math.inf if width else 0.0
    variances = (
        {e: (norm(share) / error) ** 2 for e, share in linear.shares.items()}
        if score * error > floor
        else everything
    )
    return Interval(value, low, high, error, relative, None, variances)


def _is_idle(formula: Formula, centre: Mapping[Quantity, float], quantity: Quantity, value: float) -> bool:
    """Whether the measure ignores the quantity, here and with all the others moved as well."""
    moved = {other: 1.3 * level + 0.1 for other, level in centre.items()}
    trials = np.array([centre[quantity], 0.37, 1e100])
    here, there = (np.atleast_1d(formula({**point, quantity: trials})) for point in (centre, moved))
    return bool((here == value).all() and (there == there[0]).all() and np.isfinite(here + there).all())


def _doubt(sample: Sample, score: float) -> tuple[str, list[Experiment]] | None:
    """Why the sample cannot be trusted yet, and which experiments more work should go to."""
    for source in sample.sources:
        if source.doubt or source.totals is None:
            return source.doubt or "the budget ran out before the runs began.", [source]
    if sample.unseen or math.isnan(sample.linear.value):
        return "the event was never seen, or never seen to fail.", list(sample.sources)
    if few := [source for source in sample.sources if source.count < MIN_CYCLES]:
        return f"{few[0].count:.0f} cycles or runs are too few to trust an interval.", few
    linear = sample.linear
    error = linear.standard_error
    if (
        error > 1e-11 * sample.size
        and max(abs(_moments(linear)[0]), error / sample.size) * score > _MOST_SKEW
    ):
        culprit = max(linear.shares, key=lambda experiment: np.abs(linear.shares[experiment]).max())
        return "too few events were seen, or a few outweigh the rest, to trust an interval.", [culprit]
    return None


def _moments(linear: Linear) -> tuple[float, float]:
    """The estimate's skewness, and the degrees of freedom that its variance is worth."""
    errors = linear.errors / linear.standard_error
    most = max(map(len, linear.shares.values())) - 1
    spread = float((errors**4).sum()) - 1 / len(errors)
    return float((errors**3).sum()), min(most, 2 / spread) if spread > 0 else most


def _sides(linear: Linear, lean: float, alpha: float) -> tuple[float, float]:
    """Student's interval, lengthened on the side of the skew (Johnson, JASA 73, 1978)."""
    skew, freedom = _moments(linear)
    score = -float(stdtrit(freedom, alpha / 2))
    shift = skew * (2 * score**2 + 1) / 6 + lean * score**2 / linear.standard_error
    return (score + max(-shift, 0)) * linear.standard_error, (score + max(shift, 0)) * linear.standard_error


def _shape(
    formula: Formula, centre: Mapping[Quantity, float], random: Mapping[Quantity, Sample], score: float
) -> tuple[dict[Quantity, float], float]:
    """The measure's slope in each quantity, and how far it bends from those lines across the interval."""
    slopes, bend = {}, 0.0
    for quantity, sample in random.items():
        middle, reach = centre[quantity], score * sample.linear.standard_error
        step = max(reach / 100, 1e-7 * abs(middle)) or 1e-7 * sample.size or 1e-7
        points = middle + np.array([0, -step, step, -reach, reach])
        at = np.broadcast_to(formula({**centre, quantity: points}), points.shape)
        with np.errstate(invalid="ignore"):
            slopes[quantity] = float((at[2] - at[1]) / (points[2] - points[1]))
            curve = float(abs(at[3] + at[4] - 2 * at[0]) / 2)
        bend += 0.0 if curve < 1e-14 * abs(at[0]) else curve
    return slopes, bend


def _hidden(linear: Linear, noise: float) -> tuple[float, str]:
    """How far the blind spots could move the value, and the state that could move it most."""
    total, worst, culprit = 0.0, 0.0, ""
    for experiment, effects in linear.blind.items():
        sizes = np.abs(effects) * experiment.unseen(effects, noise)
        total += float(sizes.sum())
        if sizes.max(initial=0.0) > worst:
            state = int(experiment.blind.states[np.argmax(sizes)])
            worst, culprit = sizes.max(), experiment.bench.engine.survey.chain.describe(state)
    return _BLIND_MARGIN * total, culprit


def _corners(formula: Formula, centre: Mapping[Quantity, float], spans: Mapping[Quantity, float]) -> Any:
    """The measure at the corners of its quantities' intervals, where a jump would hide from the slopes."""
    if len(spans) <= 10:
        signs = np.array(list(itertools.product((-1, 1), repeat=len(spans))))
    else:
        signs = np.random.default_rng(0).choice((-1, 1), (1024, len(spans)))
    moved = {q: centre[q] + span * column for (q, span), column in zip(spans.items(), signs.T, strict=True)}
    return np.atleast_1d(formula({**centre, **moved}))
