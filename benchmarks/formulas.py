"""Time of `cablesim formula` in a fresh process: every closed form of a model, then its claim file.

The target: under 10 s for `repair` and for each plant, with every form equal to the numerical solver.
"""

import json
import random
import subprocess
import sys
import time
from pathlib import Path

import cablesim

EXAMPLES = Path(__file__).parents[1] / "examples"
POINTS = 20


def timed(*arguments: str) -> tuple[float, dict]:
    start = time.perf_counter()
    ran = subprocess.run(
        [sys.executable, "-m", "cablesim", "formula", *arguments, "--json"], capture_output=True
    )
    return time.perf_counter() - start, json.loads(ran.stdout)


def worst_gap(name: str) -> float:
    """The largest relative gap between a closed form and the solver, at random points."""
    model, draw, worst = cablesim.load(name), random.Random(0), 0.0
    for measure in model.measures:
        expression = cablesim.formula(model, measure=measure).expression
        for _ in range(POINTS):
            point = {s: 0.5 * 10 ** draw.uniform(-3, 0) for s in sorted(expression.free_symbols, key=str)}
            exact = cablesim.solve(model, set={s.name: v for s, v in point.items()}, measure=measure)[measure]
            worst = max(worst, abs(float(expression.xreplace(point)) / exact - 1))
    return worst


def main() -> int:
    met = True
    print(f"{'model':18}{'forms':>6}{'seconds':>9}{'worst gap':>11}{'claims':>8}{'seconds':>9}")
    for name in ("repair", "plant", "plant-inspection"):
        seconds, forms = timed(name)
        audit_seconds, audit = timed(name, "--claims", str(EXAMPLES / f"{name}.claims.toml"))
        gap = worst_gap(name)
        met &= seconds < 10 and gap < 1e-9
        counts = len(forms["results"]), len(audit["results"])
        print(f"{name:18}{counts[0]:6}{seconds:9.2f}{gap:11.1e}{counts[1]:8}{audit_seconds:9.2f}")
    print("The target is met." if met else "The target is missed.")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
