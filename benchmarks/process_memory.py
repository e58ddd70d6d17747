"""Peak memory of hand-written SimPy runs, and of runs ten times longer. It should be flat."""

import subprocess
import sys

BUDGET, MOST_GROWTH = 300_000, 1.1
CASES = {
    "repair": {"sections": 20, "crews": 3},
    "reels": {"continuous": 1, "lead_time": "2 months"},
}
# Each run has a process of its own, since a peak cannot be reset.
RUN = """
import resource, cablesim
run = cablesim.simulate({!r}, set={!r}, engine="processes", precision=0, budget={}, jobs=1)
print(run.to_dict()["transitions"], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def peak(model: str, budget: int) -> list[int]:
    command = [sys.executable, "-c", RUN.format(model, CASES[model], budget)]
    return [int(word) for word in subprocess.check_output(command, text=True).split()]


def main() -> int:
    worst = 0.0
    for model in CASES:
        (few, small), (many, large) = peak(model, BUDGET), peak(model, 10 * BUDGET)
        worst = max(worst, large / small)
        print(f"{model}: {many:,} transitions against {few:,} take {large / small:.3f} times the peak memory")
    print(f"target: at most {MOST_GROWTH:g} times: {'met' if worst <= MOST_GROWTH else 'MISSED'}")
    return int(worst > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
