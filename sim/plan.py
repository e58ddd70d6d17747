"""Decides how each quantity is to be estimated, or proves its value from the survey."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from sim.course import GOAL, TIME, TRAP, Course
from sim.cycles import Cycles, passages, steady
from sim.experiment import Bench, Experiment
from sim.linear import Linear
from sim.survey import Survey
from sim.windows import WarmedUp, Windows
from statemodel.arrays import Flags, Floats
from statemodel.graphs import members
from statemodel.measures import Quantity
from statemodel.spec import Values

# With more closed classes than this to run apart, whole runs with a warm-up take their place.
_MOST_CLASSES = 16
_TIME_SPREAD = 1000
_ZERO = Linear(0.0)


@dataclass(frozen=True)
class Sample:
    """A quantity as estimated so far.

    `size` is what its precision is relative to: min(p, 1 - p), or else its gains and losses added up.
    `unseen` is true while the event has not been seen, or has never been missed. With no `sources`, the
    value is proven. `lean` is for a ratio with a noisy denominator, whose interval lies off centre by
    `lean` times the squared normal score (Fieller, JRSS B 16, 1954).
    """

    linear: Linear
    size: float = 0.0
    unseen: bool = False
    sources: Sequence[Experiment] = field(default_factory=list)
    lean: float = 0.0


Estimator = Callable[[], Sample]


def estimators(bench: Bench, quantities: Sequence[Quantity], values: Values) -> dict[Quantity, Estimator]:
    """Sets up on the bench the experiments that these quantities need."""
    planner = _Planner(bench, values)
    ruled_out, states = (getattr(bench.engine, key, ()) for key in ("ruled_out", "named_states"))
    for quantity in quantities:
        name = quantity.subject.value if quantity.subject.op == "name" else None
        if not quantity.is_passage and name in ruled_out and (quantity.kind == "firings" or name in states):
            planner.prove(quantity, 0.0)
    quantities = [quantity for quantity in quantities if quantity not in planner.found]
    planner.long_run([q for q in quantities if not q.is_passage and not q.timing])
    planner.in_time([q for q in quantities if not q.is_passage and q.timing])
    for subject in dict.fromkeys(q.subject for q in quantities if q.is_passage):
        planner.first_passage([q for q in quantities if q.is_passage and q.subject == subject])
    return planner.found


class _Planner:
    def __init__(self, bench: Bench, values: Values) -> None:
        self.bench, self.values = bench, values
        self.survey = bench.engine.survey
        self.found: dict[Quantity, Estimator] = {}

    def prove(self, quantity: Quantity, value: float) -> None:
        self.found[quantity] = lambda: Sample(Linear(float(value)))

    def limits(self, quantity: Quantity, states: Flags) -> tuple[float, float]:
        """The least and greatest that the quantity can be while the model keeps to these states."""
        assert self.survey is not None
        reward = self.survey.chain.reward(quantity)[:, 0]
        if quantity.counts:
            return 0.0, math.inf if reward[self.survey.arcs[states[self.survey.source]]].any() else 0.0
        levels = reward[states & ~self.survey.instant]
        return float(levels.min()), float(levels.max())

    def unproven(self, quantities: Sequence[Quantity], states: Flags) -> list[Quantity]:
        """Proves the quantities that are the same in all these states, and returns the others."""
        for quantity in quantities:
            low, high = self.limits(quantity, states)
            if low == high:
                self.prove(quantity, low)
        return [quantity for quantity in quantities if quantity not in self.found]

    def sample(self, quantity: Quantity, parts: Sequence[Linear], sources: Sequence[Experiment]) -> Sample:
        """The quantity from its one or two columns, each for a unit of time or for a run."""
        first, second = (*parts, _ZERO)[:2]
        if quantity.kind in ("probability", "reached"):
            size = (min(first, second, key=lambda part: part.value) / (first + second)).value
            sample = Sample(first.share_beside(second), size, size == 0, sources)
        else:
            linear, size = first - second, first.value + second.value
            sample = Sample(linear, size, size == 0, sources)
            if quantity.kind == "mean" and linear.standard_error <= 1e-11 * size:
                # It never varied. That is believed only of a value that other levels must have gone into.
                low, high = self.limits(quantity, self.survey.live) if self.survey else (0.0, 0.0)
                sample = replace(sample, unseen=not low + 1e-9 * size < linear.value < high - 1e-9 * size)
        return replace(sample, unseen=False) if self.survey and self.survey.deterministic else sample

    def long_run(self, quantities: Sequence[Quantity]) -> None:
        survey, start = self.survey, self.bench.engine.start
        if survey and quantities:
            quantities = self.unproven(quantities, survey.classes >= 0 if survey.faithful else survey.live)
        if not quantities:
            return
        course = Course(tuple(quantities))
        if survey is None:
            self.from_one(steady(self.bench, course, start), course)
        elif survey.classes.max() > 0:
            self.over_classes(survey, course)
        elif survey.faithful:
            self.from_one(steady(self.bench, course, int(np.argmax(survey.classes))), course)
        else:
            self.from_one(
                steady(self.bench, course, start, survey.classes >= 0), course, self.settling(survey)
            )

    def settling(self, survey: Survey) -> list[Experiment]:
        """An experiment that is cut off unless the runs do reach a closed class, where that is in doubt."""
        if survey.classes[0] >= 0:
            return []
        return [passages(self.bench, Course(ends=np.minimum(survey.classes, 0), payoff=np.ones((1, 1))))]

    def from_one(
        self, experiment: Cycles | WarmedUp, course: Course, witnesses: Sequence[Experiment] = ()
    ) -> None:
        def estimator(quantity: Quantity) -> Estimator:
            def estimate() -> Sample:
                parts, sources = _per_time(experiment, course.columns(quantity))
                sample = self.sample(quantity, parts, sources)
                for witness in witnesses:
                    if witness.totals is None or not witness.totals[:, 1].all():
                        return Sample(Linear(math.nan), 0.0, True, [witness])
                return sample

            return estimate

        self.found |= {quantity: estimator(quantity) for quantity in course.quantities}

    def over_classes(self, survey: Survey, course: Course) -> None:
        """The chance of ending in each closed class, times the long run within it."""
        classes = members(survey.classes)
        chain, first = survey.chain, np.array([states[0] for states in classes])
        table = course.state_table(chain)
        varies = np.zeros(survey.size, bool)
        varies[survey.source] = bool(course.counters)
        varies |= (table != table[first[survey.classes]]).any(axis=1)
        varied = np.unique(survey.classes[varies & (survey.classes >= 0)])
        if len(varied) > _MOST_CLASSES or (len(varied) and not survey.faithful):
            self.from_one(
                steady(self.bench, course, 0, np.zeros(survey.size, bool)), course, self.settling(survey)
            )
            return
        # A class in which nothing varies pays its constant values; any other pays a 1 in a column of its own.
        payoff = np.zeros((len(classes), course.first_payoff + len(varied)))
        payoff[:, : course.first_counter] = table[first]
        payoff[varied, 1:] = 0.0
        payoff[varied, course.first_payoff + np.arange(len(varied))] = 1.0
        ending = Course(ends=survey.classes, payoff=payoff)
        ends = passages(self.bench, ending)
        inside = [steady(self.bench, course, int(first[number])) for number in varied]

        def per_end(column: int) -> tuple[Linear, list[Experiment]]:
            place = ending.first_payoff + column
            return ends.mean(place) / ends.mean(ending.first_payoff), [
                *ends.behind(place),
                *ends.behind(ending.first_payoff),
            ]

        def estimator(quantity: Quantity) -> Estimator:
            def estimate() -> Sample:
                parts, sources = [], []
                for column in course.columns(quantity):
                    part, behind = per_end(column) if payoff[:, column].any() else (_ZERO, [])
                    for number, experiment in enumerate(inside):
                        chance, chance_behind = per_end(course.first_payoff + number)
                        (rate,), rate_behind = _per_time(experiment, [column])
                        part, behind = part + chance * rate, [*behind, *chance_behind, *rate_behind]
                    parts.append(part)
                    sources += behind
                return self.sample(quantity, parts, sources)

            return estimate

        self.found |= {quantity: estimator(quantity) for quantity in course.quantities}

    def horizons(self, quantities: Sequence[Quantity]) -> list[tuple[dict[Quantity, float], Floats]]:
        """The unproven quantities with their times, and the distinct times, in groups that can share runs.

        At time 0 the state is known.
        """
        survey = self.survey
        times = {quantity: float(quantity.horizon(self.values)) for quantity in quantities}
        if survey and survey.chain.clocks.servers[0] @ _can_be_instant(survey) == 0:
            chain = survey.chain
            for quantity in [q for q, time in times.items() if time == 0]:
                reward = chain.reward(quantity)[:, 0]
                if quantity.counts and chain.clocks.servers[0].any():
                    continue
                self.prove(
                    quantity,
                    reward @ (chain.weight[:, 0] * (chain.source == 0)) if quantity.counts else reward[0],
                )
                del times[quantity]
        # A short time needs many runs and a long one affords few, so times far apart are run apart.
        groups: list[dict[Quantity, float]] = []
        for quantity, time in sorted(times.items(), key=lambda item: item[1]):
            if not groups or time > _TIME_SPREAD * (min(groups[-1].values()) or math.inf):
                groups.append({})
            groups[-1][quantity] = time
        return [(group, np.unique(list(group.values()))) for group in groups]

    def in_time(self, quantities: Sequence[Quantity]) -> None:
        def estimate(windows: Windows, quantity: Quantity, time: float) -> Sample:
            total = quantity.timing == "over" and (time > 0 or quantity.counts)
            span = Linear(time if total else 1.0)
            parts = [
                windows.mean(time, column, total=total) / span for column in windows.course.columns(quantity)
            ]
            return self.sample(quantity, parts, [windows] if span.value else [])

        if self.survey and quantities:
            quantities = self.unproven(quantities, self.survey.live)
        for times, marks in self.horizons(quantities):
            windows = Windows(self.bench, Course(tuple(times)), marks)
            self.found |= {q: partial(estimate, windows, q, time) for q, time in times.items()}

    def first_passage(self, quantities: Sequence[Quantity]) -> None:
        """Quantities that have one condition."""
        survey = self.survey
        course = Course(payoff=np.eye(2), goal=quantities[0])
        may_fail = False
        if survey:
            goal = survey.chain.reward(quantities[0])[:, 0] > 0
            trap = survey.hopeless(goal)
            may_fail = bool((trap & survey.reachable(goal)).any())
            course = replace(course, ends=np.where(goal, GOAL, np.where(trap, TRAP, -1)))
            for quantity in quantities:
                is_time = quantity.kind == "time_to"
                if goal[0] or trap[0]:
                    self.prove(quantity, (0.0 if goal[0] else math.inf) if is_time else goal[0])
                elif survey.faithful and not quantity.timing and may_fail == is_time:
                    self.prove(quantity, math.inf if is_time else 1.0)
        quantities = [quantity for quantity in quantities if quantity not in self.found]
        self.by_deadline([quantity for quantity in quantities if quantity.timing], course)
        if endless := [quantity for quantity in quantities if not quantity.timing]:
            self.without_deadline(endless, course, may_fail)

    def by_deadline(self, quantities: Sequence[Quantity], course: Course) -> None:
        def estimate(windows: Windows, quantity: Quantity, time: float) -> Sample:
            hit = windows.mean(time, course.first_payoff + GOAL, total=True)
            return self.sample(quantity, [hit, Linear(1.0) - hit], [windows])

        for times, marks in self.horizons(quantities):
            windows = Windows(self.bench, course, marks)
            self.found |= {q: partial(estimate, windows, q, time) for q, time in times.items()}

    def without_deadline(self, quantities: Sequence[Quantity], course: Course, may_fail: bool) -> None:
        cycles = passages(self.bench, course)
        goal, trap = course.first_payoff + GOAL, course.first_payoff + TRAP

        def chance(quantity: Quantity) -> Estimator:
            return lambda: self.sample(
                quantity, [cycles.mean(goal), cycles.mean(trap)], [*cycles.behind(goal), *cycles.behind(trap)]
            )

        def time() -> Sample:
            if cycles.totals is not None and cycles.totals[:, trap].any():
                return Sample(Linear(math.inf))
            hits = cycles.mean(goal)
            linear = cycles.mean(TIME) / hits
            lean = -sum(
                linear.shares[e] @ (share / hits.value) for e, share in hits.shares.items() if linear.shares
            )
            sources = [cycles, *cycles.behind(goal)]
            return Sample(linear, linear.value, may_fail or hits.value == 0, sources, float(lean))

        self.found |= {q: time if q.kind == "time_to" else chance(q) for q in quantities}


def _per_time(experiment: Cycles | WarmedUp, columns: Sequence[int]) -> tuple[list[Linear], list[Experiment]]:
    parts = [experiment.mean(column) / experiment.mean(TIME) for column in columns]
    return parts, [experiment, *(source for column in columns for source in experiment.behind(column))]


def _can_be_instant(survey: Survey) -> Flags:
    """For each clock, whether it can ring at time 0 in the start state."""
    clocks = survey.chain.clocks
    return np.array(
        [clocks.laws[law].is_discrete and clocks.laws[law].support[0] == 0 for law in clocks.law[0]], bool
    )
