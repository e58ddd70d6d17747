"""`Run`, which is all that a hand-written SimPy simulator sees of the framework, and the trial behind it."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from random import Random
from typing import Any, NoReturn, TypeAlias

import simpy

from sim.ledger import Ledger, Reading
from sim.variates import sampler
from statemodel.coded import check_amount, law_of
from statemodel.distributions import Distribution
from statemodel.errors import InputError, quoted, unknown

Process: TypeAlias = Generator[simpy.Event, Any, None]
Simulator: TypeAlias = Callable[["Run"], object]

# The most events and reports at one instant, beyond those that each copy of the system needs to start.
_MOST_AT_ONCE, _EACH_COPY = 200_000, 50
_SAMPLERS_KEPT = 1_000


class Run:
    """One run of a simulator, which is a function of a `Run`.

    The function starts processes on `env`, a `simpy.Environment`, or is itself one if it yields. It reads the
    model's `parameters` by attribute or key, and reports in the model's own names with `enter`, `set` and
    `count`. It never runs the environment, and keeps nothing from one run to the next.
    """

    def __init__(self, trial: Trial) -> None:
        self.env: simpy.Environment = trial.env
        self.parameters: Any = trial.ledger.parameters
        self._trial, self._ledger = trial, trial.ledger
        self._state: list[Any] = [None] * (len(trial.ledger.fields) + 1)
        self._reading: Reading | None = None
        self._since = 0.0

    def enter(self, state: str, /, **fields: float) -> None:
        """Be in this named state from now on, and in no other. `fields` change at the same stroke."""
        ledger = self._ledger
        if state not in ledger.states:
            raise unknown("state", str(state), ledger.states)
        for place in ledger.named:
            self._state[place] = 0.0
        self._state[ledger.places[state]] = 1.0
        self.set(**fields)

    def set(self, /, **fields: float) -> None:
        """Give variables or fields new values. A named state takes a number too: the tickets in it, say."""
        ledger, state, trial = self._ledger, self._state, self._trial
        for name, value in fields.items():
            if name not in ledger.places:
                raise unknown("state or variable", name, ledger.places)
            state[ledger.places[name]] = float(value)
        for name in ledger.ruled_out:
            if name in ledger.states and state[ledger.places[name]]:
                raise InputError(f"it enters {quoted(name)}, which run.never(...) ruled out.")
        trial.tick()
        if before := self._reading:
            key = tuple(state[:-1])
            after = ledger.known.get(key) or ledger.reading(key)
            if after is not before:
                self._settle(trial.now)
                self._reading = after
                for column in after.holds and after.holds - before.holds:
                    trial.totals[column] += 1
                trial.reached |= after.is_goal and self is trial.copies[0]
        elif trial.now or self not in trial.members:
            raise InputError("this run has been split by run.copies(...). Report through the copies.")

    def count(self, event: str, amount: float = 1) -> None:
        """Add to what `firings(event)` counts."""
        ledger, trial = self._ledger, self._trial
        if event not in ledger.columns:
            raise unknown("event", str(event), ledger.columns)
        if event in ledger.ruled_out:
            raise InputError(f"{quoted(event)} is counted, though run.never(...) has ruled it out.")
        check_amount(event, amount)
        trial.totals[ledger.columns[event]] += amount
        trial.tick()

    def never(self, *names: str) -> None:
        """Vouch that these events or named states cannot occur at these parameters, and so count as 0."""
        known = [*self._ledger.columns, *self._ledger.states]
        for name in names:
            if name not in known:
                raise unknown("event or state", str(name), known)
            if self._trial.now:
                raise InputError("run.never(...) must come before the first wait.")
        self._trial.ruled_out.update(names)

    def renew(self) -> None:
        """Vouch that the future is now independent of the past, and just as at every other such call.

        This is optional. It lets long-run measures come from whole cycles, with no warm-up. Call it at time 0
        too if the start is such a moment.
        """
        self._trial.renew()

    def stream(self, name: str) -> Random:
        """The random numbers of one source of chance. They depend on the seed and the name alone."""
        streams = self._ledger.streams
        if name not in streams:
            streams[name] = Random(f"{self._ledger.seed} {name}")
        return streams[name]

    def draw(self, distribution: str) -> float:
        """A value from the parameter of this name, or from a text such as "uniform(1 hour, 3 hours)"."""
        samplers = self._ledger.samplers
        if distribution not in samplers:
            law = self.parameters[distribution] if str(distribution).isidentifier() else distribution
            if not isinstance(law, str | Distribution):
                raise InputError(
                    f"{quoted(distribution)} is a plain number. If it is a rate, use run.exponential(rate)."
                )
            if len(samplers) >= _SAMPLERS_KEPT:
                samplers.clear()
            stream = self.stream(distribution if law is not distribution else "draw")
            samplers[distribution] = sampler(law_of(law, self._ledger.time_unit), stream)
        return samplers[distribution]()

    def exponential(self, rate: float, stream: str = "exponential") -> float:
        """An exponential time, which at the rate 0 is infinite."""
        if not 0 <= rate < math.inf:
            raise InputError(f"the rate is {rate}. It must be a finite number, 0 or more.")
        return self.stream(stream).expovariate(rate) if rate else math.inf

    def copies(self, count: int) -> list[Run]:
        """Split the run into like units, such as sections that share crews. Each reports for itself, and a
        measure is their average; `time_to` and `reached` follow the first."""
        trial = self._trial
        if trial.now or trial.copies != [self]:
            raise InputError("run.copies(...) must come once, before the first wait.")
        if not 1 <= count <= 1e6 or count % 1:
            raise InputError(f"run.copies({count}) needs a whole number from 1 to 1,000,000.")
        trial.hold([Run(trial) for _ in range(int(count))])
        return list(trial.copies)

    def _settle(self, now: float) -> None:
        totals, stay = self._trial.totals, now - self._since
        for column, level in self._reading.levels if self._reading else ():
            totals[column] += level * stay
        self._since = now


class _Environment(simpy.Environment):
    def schedule(self, event: simpy.Event, priority: Any = 1, delay: float = 0) -> None:
        if delay != delay:
            raise InputError("a delay is NaN. Look for a division by zero.")
        super().schedule(event, priority, delay)

    def run(self, until: Any = None) -> NoReturn:
        raise InputError("the simulator calls env.run(). Only start its processes: cablesim runs them.")


class Trial:
    """Drives one run. A transition is a move of the clock, and `made` counts them.

    The last of `totals` takes what nobody asked for. All that is reported at time 0 sets the start.
    Given `enough`, it ends at a renewal after so many transitions; `bounds` then has the totals at the first
    renewal and at that one.
    """

    def __init__(self, simulator: Simulator, ledger: Ledger, enough: int | None = None) -> None:
        self.enough, self.renewals, self.renewed_at = enough, 0, -1.0
        self.bounds: list[list[float]] = []
        self.ledger, self.env = ledger, _Environment()
        self.totals = [0.0] * ledger.course.width
        self.now, self.made, self.at_once = 0.0, 0, 0
        self.reached = False
        self.ruled_out: set[str] = set()
        self.hold([Run(self)])
        started: Any = simulator(self.copies[0])
        if isinstance(started, Generator):
            self.env.process(started)
        if self.env.peek() == math.inf:
            raise InputError("it starts no process. Yield from it, or call run.env.process(...).")
        self.advance(0.0, 0)
        for run in self.copies:
            state = run._state
            if any(state[place] is not None for place in ledger.named):
                for place in ledger.named:
                    state[place] = state[place] or 0.0
            run._reading = ledger.known.get(key := tuple(state[:-1])) or ledger.reading(key)
        self.reached = bool(self.copies[0]._reading and self.copies[0]._reading.is_goal)

    @property
    def pending(self) -> float:
        """The wait until the last event that is scheduled."""
        return max((time - self.now for time, *_ in self.env._queue if time < math.inf), default=0.0)

    def hold(self, copies: list[Run]) -> None:
        self.copies, self.members = copies, set(copies)
        self.most_at_once = _MOST_AT_ONCE + _EACH_COPY * len(copies)

    def renew(self) -> None:
        self.tick()
        if self.now == self.renewed_at:
            return
        self.renewals, self.renewed_at = self.renewals + 1, self.now
        if self.enough is not None and (self.renewals == 1 or self.made >= self.enough):
            self.bounds.append(self.snapshot(self.now)[1])
            self.enough += self.made
            self.reached = self.renewals > 1

    def tick(self) -> None:
        self.at_once += 1
        if self.at_once > self.most_at_once:
            raise InputError(
                f"time stands still at {self.now:g}, after {self.most_at_once:,} events and reports. "
                "Look for a loop that never yields a timeout above 0."
            )

    def advance(self, until: float, cap: int) -> bool:
        """Run to the goal, or through all that is due by `until`. False if `made` comes to the cap first."""
        peek, step = self.env.peek, self.env.step
        while not self.reached:
            due = peek()
            if due == self.now:
                self.tick()
            elif due > until or due == math.inf:
                break
            elif self.made >= cap:
                return False
            else:
                self.now, self.at_once = due, 0
                self.made += 1
            step()
        return True

    def snapshot(self, time: float) -> tuple[list[float], list[float]]:
        """The state's columns at a time not before the last event, and the totals up to it."""
        levels = [0.0] * len(self.totals)
        for run in self.copies:
            run._settle(time)
            for column, level in run._reading.levels if run._reading else ():
                levels[column] += level
        count = len(self.copies)
        return [level / count for level in levels], [*(total / count for total in self.totals[:-1]), 0.0]
