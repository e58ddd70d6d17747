"""Check a SimPy model of your own against an exact solution, and catch a planted bug.

Two pumps share one repairer. The faulty simulator forgets to make a pump wait for the repairer.
"""

from functools import partial

import simpy

import cablesim

PUMPS = """
name = "two pumps"

[parameters]
failure_rate = "1 / 50 hours"
repair_time = "lognormal(mean=20 hours, sd=10 hours)"

[variables]
failed = { max = 2 }

[[transitions]]
name = "failure"
when = "failed < 2"
rate = "(2 - failed) * failure_rate"
set = { failed = "failed + 1" }

[[transitions]]
when = "failed > 0"
after = "repair_time"
set = { failed = "failed - 1" }

[measures]
availability = "probability(failed < 2)"
failures_a_year = "firings(failure) * year"
"""


def station(run, waits=True):
    repairer = simpy.Resource(run.env, capacity=1)
    down = set()

    def pump(name):
        while True:
            yield run.env.timeout(run.exponential(run.parameters.failure_rate))
            run.count("failure")
            down.add(name)
            run.set(failed=len(down))
            with repairer.request() as turn:
                if waits:
                    yield turn
                yield run.env.timeout(run.draw("repair_time"))
            down.remove(name)
            run.set(failed=len(down))

    run.set(failed=0)
    run.env.process(pump("north"))
    run.env.process(pump("south"))


if __name__ == "__main__":
    model = cablesim.loads(PUMPS)
    print("With the bug:", cablesim.check(model, simulator=partial(station, waits=False)), sep="\n")
    print("\nMended:", cablesim.check(model, simulator=station), sep="\n")
