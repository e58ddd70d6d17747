"""`repair` in other simulators. Each function gives the availability and the transitions made."""

import random

import by_hand
import numpy as np


def salabim_repair(p, steps):
    import salabim

    salabim.yieldless(False)
    table, stays, draw = by_hand.repair_table(p), dict.fromkeys(by_hand.STATES, 0.0), random.Random(0)

    class Section(salabim.Component):
        def process(self):
            state = "working"
            for _ in range(steps):
                leaving, targets, rates = table[state]
                stay = draw.expovariate(leaving)
                yield self.hold(stay)
                stays[state] += stay
                state = draw.choices(targets, rates)[0]

    env = salabim.Environment(trace=False)
    Section()
    env.run()
    return by_hand.availability(stays), steps


def _pace(p):
    """Transitions an hour, for the peers that run to a time and do not count them."""
    generator = np.zeros((11, 11))
    for source, target, rate in by_hand.repair_arcs(p):
        generator[target, source] = rate
    leaving = generator.sum(axis=0)
    return (
        np.linalg.solve(np.vstack([np.ones(11), (generator - np.diag(leaving))[1:]]), by_hand.FIRST) @ leaving
    )


def rebop_repair(p, steps):
    import rebop

    system = rebop.Gillespie()
    for source, target, rate in by_hand.repair_arcs(p):
        system.add_reaction(rate, [by_hand.STATES[source]], [by_hand.STATES[target]])
    seen = system.run({"working": 1}, tmax=steps / _pace(p), nb_steps=50_000, rng=0, var_names=by_hand.STAGES)
    return 1 - sum(float(seen[stage].mean()) for stage in by_hand.STAGES), steps


_CIMBA_MODELS = []


def cimba_repair(p, steps):
    import cimba

    if not _CIMBA_MODELS:
        _CIMBA_MODELS.append(_cimba_model(cimba, p))
    [model] = _CIMBA_MODELS
    window = cimba.Window(warmup=0, duration=steps / _pace(p))
    found = cimba.Experiment(model, replications=1, window=window, seed=1).run(workers=1)[model]
    return float(np.ravel(found.availability.values)[0]), steps


def _cimba_model(cimba, p):
    # No state has more than two arcs out.
    stay, chance, ends = np.zeros(11), np.zeros(11), np.zeros((11, 2), np.int64)
    for state, (leaving, targets, rates) in enumerate(by_hand.repair_table(p).values()):
        stay[state], chance[state] = 1 / leaving, rates[0] / leaving
        ends[state] = [by_hand.STATES.index(target) for target in targets]

    class Section(cimba.Model):
        down: float = 0.0
        availability: cimba.Output[float]

        @cimba.process
        def section(self):
            state = 0
            while True:
                wait = cimba.random.exponential(stay[state])
                cimba.hold(wait)
                if 1 <= state <= 5:
                    self.down += wait
                state = ends[state, 0] if cimba.random.uniform() < chance[state] else ends[state, 1]

        @cimba.on_end
        def measure(self):
            self.availability = 1 - self.down / cimba.now()

    return Section()
