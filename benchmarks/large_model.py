"""Builds and solves a model of a million states, and one of a tenth of that, each in a fresh process.

python benchmarks/large_model.py
"""

import math
import resource
import subprocess
import sys
import time

import numpy as np

import cablesim


def model_text(groups: int) -> str:
    """Groups of nine units, 10^groups states. Three repairers share their time among the failed units."""
    names = [f"failed{k}" for k in range(groups)]
    lines = ["[variables]", *(f"{name} = {{ max = 9 }}" for name in names)]
    for k, name in enumerate(names):
        lines += ["[[transitions]]", 'name = "failure"', f'rate = "(9 - {name}) * {0.04 + 0.01 * k:g}"']
        lines += [f'set = {{ {name} = "{name} + 1" }}']
        lines += ["[[transitions]]", f'when = "{name} > 0"', f'rate = "{name} * min(1, 3 / failed)"']
        lines += [f'set = {{ {name} = "{name} - 1" }}']
    lines += ["[definitions]", f'failed = "{" + ".join(names)}"']
    lines += ["[measures]", 'mean_failed = "mean(failed)"', 'first_group_down = "probability(failed0 == 9)"']
    return "\n".join(lines)


def mean_failed(groups: int) -> float:
    """The product form of a processor-sharing station, by multiplying out one polynomial for each group."""
    ways = np.ones(1)
    for k in range(groups):
        ways = np.convolve(ways, [math.comb(9, n) * (0.04 + 0.01 * k) ** n for n in range(10)])
    counts = np.arange(len(ways))
    weights = ways * np.cumprod(np.maximum(1, counts / 3))
    return float(counts @ weights / weights.sum())


def measure(groups: int) -> None:
    began = time.perf_counter()
    row = cablesim.solve(cablesim.loads(model_text(groups))).to_dict()["results"][0]
    seconds = time.perf_counter() - began
    error = abs(row["exact"] - mean_failed(groups))
    assert error <= row["error_bound"], row
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"{10**groups:>9,} states  {seconds:5.1f} s  {peak:.2f} GB  error {error:.0e}, "
        f"bound {row['error_bound']:.0e}"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(int(sys.argv[1]))
    else:
        # The first run is only there to have the kernels compiled.
        subprocess.run([sys.executable, __file__, "5"], check=True, stdout=subprocess.DEVNULL)
        for size in ("5", "6"):
            subprocess.run([sys.executable, __file__, size], check=True)
