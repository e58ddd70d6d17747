"""Transitions a second of our engines and of their peers, against hand-written SimPy, in one run.

    pip install ".[peers]"
    python benchmarks/simulators.py

Each contender is first run once, to compile it and to hold its answer against the exact one. Then all are
timed in turn, three times over, and the best time of each counts. Ours are timed through cablesim.simulate,
from loading the model to the intervals.
"""

import time
from functools import partial
from importlib.util import find_spec

import by_hand
import peers

import cablesim


def ours(model, engine, jobs, steps):
    found = cablesim.simulate(model, engine=engine, jobs=jobs, precision=0, budget=steps)
    return found["availability"], found.to_dict()["transitions"]


def compare(title, exact, contenders):
    """The first contender is the baseline."""
    for name, run in contenders.items():
        answer = run()[0]
        assert abs(answer - exact) < 0.04 * (1 - exact), f"{name} gives {answer}, not {exact}"
    speeds = dict.fromkeys(contenders, 0.0)
    for _ in range(3):
        for name, run in contenders.items():
            began = time.perf_counter()
            transitions = run()[1]
            speeds[name] = max(speeds[name], transitions / (time.perf_counter() - began))
    print(f"{title:<34}{'million/s':>10}{'ratio':>9}")
    for name, speed in speeds.items():
        print(f"{name:<34}{speed / 1e6:10.2f}{speed / next(iter(speeds.values())):9.1f}")
    one, two = (speeds[f"cablesim, compiled{cores}"] for cores in ("", ", two cores"))
    print(f"two cores are {two / one:.2f} times one\n")


def main():
    parameters = dict(cablesim.load("repair").parameters)
    contenders = {"hand-written SimPy": partial(by_hand.simpy_repair, parameters, 1_000_000)}
    for peer, steps in (("salabim", 500_000), ("rebop", 20_000_000), ("cimba", 20_000_000)):
        if find_spec(peer):
            contenders[peer] = partial(getattr(peers, f"{peer}_repair"), parameters, steps)
        else:
            print(f"{peer} is not installed, and is left out.")
    contenders["cablesim, simpy"] = partial(ours, "repair", "simpy", 1, 3e6)
    contenders["cablesim, compiled"] = partial(ours, "repair", "compiled", 1, 2e9)
    contenders["cablesim, compiled, two cores"] = partial(ours, "repair", "compiled", 2, 2e9)
    compare("repair", by_hand.solve_repair(parameters)[0], contenders)

    standby = cablesim.loads(by_hand.STANDBY)
    contenders = {
        "hand-written SimPy": partial(by_hand.simpy_standby, 600_000),
        "cablesim, simpy": partial(ours, standby, "simpy", 1, 1e6),
        "cablesim, compiled": partial(ours, standby, "compiled", 1, 2e8),
        "cablesim, compiled, two cores": partial(ours, standby, "compiled", 2, 2e8),
    }
    compare("cold standby, fixed repair", 0.9816136373, contenders)


if __name__ == "__main__":
    main()
