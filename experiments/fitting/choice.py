"""One state's stays: which law to write, whether it is exponential, and how sure the mean is."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from experiments.fitting.likelihood import SHAPES, Law, Sample, likeliest, shape_error, with_mean
from experiments.fitting.stays import Stays
from experiments.fitting.survival import Curve
from statemodel.arrays import Floats

HOLDS, REJECTED, UNTESTED = "holds", "rejected", "untested"
FEWEST = 10
LEVEL = 0.01
Z = 1.959963984540054
# Kolmogorov's 5% point. It is lenient, about 1% or less, for a law that was fitted to the same data.
_KOLMOGOROV = 1.36
# In a large log everything is significant. Gaps and shifts below these are of no consequence.
_SMALL_GAP, _SMALL_SHAPE, SMALL_SHIFT = 0.01, 0.03, 0.02
_MANY_UNITS = 30
# A law more spread than this owes its mean to a tail that no log has seen.
_MOST_CV = 10.0


@dataclass(frozen=True)
class Candidate:
    """A family's likeliest law, and the one with the log's mean, whose `distance` from the data is judged."""

    free: Law
    kept: Law
    log_likelihood: float
    distance: float
    fits: bool

    @property
    def aic(self) -> float:
        return 2 * (1 if self.free.family == "exponential" else 2) - 2 * self.log_likelihood


@dataclass(frozen=True, eq=False)
class StayFit:
    """`error` and `shape_error` are standard errors of logarithms. `values`, if empirical, have mean 1."""

    stays: Stays
    curve: Curve
    family: str
    mean: float
    verdict: str
    shape: float = 1.0
    values: Floats = field(default_factory=lambda: np.ones(1))
    error: float = 0.0
    shape_error: float = 0.0
    p_value: float = math.nan
    candidates: tuple[Candidate, ...] = ()

    @property
    def law(self) -> Law | None:
        return Law(self.family, self.mean, self.shape) if self.family in SHAPES else None

    @property
    def cv(self) -> float:
        return self.law.cv if self.law else float(self.values.std())

    @property
    def interval(self) -> tuple[float, float]:
        return self.mean * math.exp(-Z * self.error), self.mean * math.exp(Z * self.error)

    @property
    def best(self) -> Candidate | None:
        return min(self.candidates, key=lambda candidate: candidate.aic, default=None)

    def quantile(self, chance: float) -> float:
        if self.law:
            return self.law.quantile(chance)
        return self.mean * float(np.quantile(self.values, chance, method="inverted_cdf"))


def fit_stays(stays: Stays, ends: int | None = None, *, stamped: bool = True) -> StayFit:
    """The mean is the time spent for each stay that ended, which is what keeps the shares of time.

    `ends` replaces the number of stays that ended, where the model has more ways out than the log. The
    lengths are differences of two times if `stamped`.
    """
    ends = stays.ends if ends is None else ends
    whole, curve, mean = stays.whole, Curve.of(stays), stays.total / ends
    if not mean:
        return StayFit(stays, curve, "fixed", 0.0, REJECTED if len(whole) >= FEWEST else UNTESTED)
    if len(whole) < FEWEST:
        found = StayFit(stays, curve, "exponential", mean, UNTESTED)
    elif stays.length.max() - whole.min() <= 1e-6 * mean:
        return StayFit(stays, curve, "fixed", float(np.median(whole)), REJECTED, p_value=0.0)
    else:
        found = _chosen(stays, Sample.of(stays, stamped), curve, mean)
    return replace(found, error=_mean_error(found, ends))


def _chosen(stays: Stays, sample: Sample, curve: Curve, mean: float) -> StayFit:
    exponential, *others = candidates = tuple(_candidate(sample, curve, family, mean) for family in SHAPES)
    # Three likelihood-ratio tests, so three times p. The lognormal does not hold the exponential as the other
    # two do, which makes its test a cautious one; but some lognormals look exponential to both of those.
    rival = max(others, key=lambda candidate: candidate.log_likelihood)
    ratio = max(2 * (rival.log_likelihood - exponential.log_likelihood), 0.0)
    p_value = min(3 * float(special.chdtrc(1, ratio)), 1.0)
    if not exponential.fits:
        p_value = min(p_value, float(special.kolmogorov(exponential.distance * math.sqrt(curve.size))))
    found = StayFit(stays, curve, "exponential", mean, HOLDS, p_value=p_value, candidates=candidates)
    all_but = rival.free.family != "lognormal" and abs(rival.free.shape - 1) < _SMALL_SHAPE
    if exponential.fits and (p_value >= LEVEL or all_but):
        return found
    fitting = [candidate for candidate in others if candidate.fits]
    if not fitting:
        return replace(found, family="empirical", verdict=REJECTED, values=curve.equal_chances(mean) / mean)
    best = max(fitting, key=lambda candidate: sample.log_likelihood(_judged(candidate.free, candidate.kept)))
    error = shape_error(sample, best.free)
    return replace(found, family=best.kept.family, verdict=REJECTED, shape=best.kept.shape, shape_error=error)


def _candidate(sample: Sample, curve: Curve, family: str, mean: float) -> Candidate:
    kept = with_mean(sample, family, mean)
    free = likeliest(sample, kept)
    law = _judged(free, kept)
    distance = curve.distance(*sample.around(law, curve.times))
    fits = distance <= max(_KOLMOGOROV / math.sqrt(curve.size), _SMALL_GAP) and law.cv <= _MOST_CV
    return Candidate(free, replace(law, mean=mean), sample.log_likelihood(free), distance, fits)


def _judged(free: Law, kept: Law) -> Law:
    """A law whose mean is all but the log's keeps its own shape."""
    return free if abs(free.mean / kept.mean - 1) <= SMALL_SHIFT else kept


def _mean_error(found: StayFit, ends: int) -> float:
    """The relative standard error of the mean, widened as Student's t is where the data are few."""
    stays, whole = found.stays, found.stays.whole
    if found.verdict == REJECTED and len(whole) >= 0.9 * len(stays.length) and whole.any():
        cv = max(float(whole.std(ddof=1) / whole.mean()), min(found.cv, 3.0))
    else:
        cv = found.cv
    error, freedom = cv / math.sqrt(ends), ends - 1
    _, unit = np.unique(stays.unit, return_inverse=True)
    times, counts = np.bincount(unit, stays.length), np.bincount(unit, stays.ended)
    if (counts > 0).sum() >= _MANY_UNITS and ends == stays.ends:
        # Units differ, and one unit's stays are alike, so whole units are the independent draws.
        error = math.sqrt(float(((times - found.mean * counts) ** 2).sum())) / stays.total
        freedom = int((counts > 0).sum()) - 1
    # Stays cut off at one edge only tilt the time for each end, unless they are memoryless.
    unmatched = abs(int(stays.began.sum()) - stays.ends) / ends
    tilt = min(abs(1 - cv**2) / 2, 1.0) * unmatched
    return min(math.hypot(error * float(special.stdtrit(max(freedom, 3), 0.975)) / Z, tilt), 2.0)
