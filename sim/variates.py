"""Random times for the SimPy engines, from Python's own generator."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from random import Random

from statemodel.arrays import Ints
from statemodel.distributions import Distribution
from statemodel.laws import lognormal_shape


def stream(seed: Ints) -> Random:
    """The generator for one row of seeds."""
    return Random(int.from_bytes(seed.astype("<u8").tobytes(), "little"))


def sampler(law: Distribution, random: Random) -> Callable[[], float]:
    """A function that draws times from the law."""
    args = law.args
    if law.family == "fixed":
        return partial(float, args[0])
    if law.family == "exponential":
        return partial(random.expovariate, args[0]) if args[0] else partial(float, "inf")
    if law.family == "uniform":
        return partial(random.uniform, *args)
    if law.family == "triangular":
        return partial(random.triangular, args[0], args[2], args[1])
    if law.family == "gamma":
        return partial(random.gammavariate, *args)
    if law.family == "weibull":
        return partial(random.weibullvariate, args[1], args[0])
    if law.family == "lognormal":
        return partial(random.lognormvariate, *lognormal_shape(law))
    return partial(random.choice, args)
