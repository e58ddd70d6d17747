"""`repair` and the cold standby written out by hand, as the baselines that the benchmarks compare with."""

import random

import numpy as np
import simpy

STAGES = ["failed", "called", "remote", "dispatched", "technician"]
STATES = ["working", *STAGES, *(f"{stage}_proactive" for stage in STAGES)]
COSTS = np.array([0, 10, 20, 30, 50, 50, 10, 5, 20, 30, 50])

STANDBY = """
[variables]
failed = { max = 2 }
[[transitions]]
when = "failed < 2"
rate = 0.01
set = { failed = "failed + 1" }
[[transitions]]
when = "failed > 0"
after = "fixed(20)"
set = { failed = "failed - 1" }
[measures]
availability = "probability(failed < 2)"
"""


def repair_arcs(p):
    """(from, to, rate), with the states numbered as in STATES."""
    arcs = []
    lobes = [
        (
            1,
            "",
            p["shock_rate"] + p["level"] * p["impairment_failure_rate"],
            p["call_rate"],
            p["reactive_response_rate"],
        ),
        (6, "_proactive", p["level"] * p["reveal_rate"], p["alarm_rate"], p["proactive_response_rate"]),
    ]
    for first, twin, start, notice, response in lobes:
        fix, repeat, remote, field = (
            p[f"p_remote_fix{twin}"],
            p[f"p_repeat{twin}"],
            p["remote_repair_rate"],
            p["field_repair_rate"],
        )
        arcs += [(0, first, start), (first, first + 1, notice), (first + 1, first + 2, response)]
        arcs += [(first + 2, 0, remote * fix), (first + 2, first + 3, remote * (1 - fix))]
        arcs += [(first + 3, first + 4, p["dispatch_rate"])]
        arcs += [(first + 4, first + 3, field * repeat), (first + 4, 0, field * (1 - repeat))]
    return arcs


def solve_repair(p):
    """Availability and cost rate by numpy.linalg.solve."""
    generator = np.zeros((11, 11))
    for source, target, rate in repair_arcs(p):
        generator[target, source] = rate
    leaving = generator.sum(axis=0)
    generator.flat[::12] = -leaving
    generator[0] = 1
    law = np.linalg.solve(generator, FIRST)
    return 1 - law[1:6].sum(), law @ (leaving * COSTS)


FIRST = np.eye(11)[0]


def repair_table(p):
    """By state's name: the rate out, the next states, and their rates."""
    table = {}
    for number, state in enumerate(STATES):
        targets, rates = zip(
            *((STATES[j], rate) for i, j, rate in repair_arcs(p) if i == number), strict=True
        )
        table[state] = sum(rates), targets, rates
    return table


def availability(stays):
    return 1 - sum(stays[stage] for stage in STAGES) / sum(stays.values())


def simpy_repair(p, steps):
    table, stays, draw = repair_table(p), dict.fromkeys(STATES, 0.0), random.Random(0)

    def section(env):
        state = "working"
        for _ in range(steps):
            leaving, targets, rates = table[state]
            stay = draw.expovariate(leaving)
            yield env.timeout(stay)
            stays[state] += stay
            state = draw.choices(targets, rates)[0]

    env = simpy.Environment()
    env.run(env.process(section(env)))
    return availability(stays), steps


def simpy_standby(steps):
    """A process that fails the units, and one that repairs them."""
    env, draw = simpy.Environment(), random.Random(0)
    broken, sound = simpy.Store(env), simpy.Container(env, init=2)
    down = 0.0

    def operate():
        nonlocal down
        for _ in range(steps // 2):
            since = env.now
            yield sound.get(1)
            down += env.now - since
            yield env.timeout(draw.expovariate(0.01))
            broken.put("unit")

    def repair():
        while True:
            yield broken.get()
            yield env.timeout(20)
            sound.put(1)

    env.process(repair())
    env.run(env.process(operate()))
    return 1 - down / env.now, steps
