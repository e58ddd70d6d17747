"""The compiled storeroom at length 20: 1e8 troubles in under 20 s, and where the stock settles."""

import sys
import time

import cablesim

TROUBLES, TARGET = 1e8, 20.0


def main() -> int:
    model = cablesim.load("reels", set={"length": 20})
    cablesim.simulate(model, measure="reels", budget=1e4)  # Compiling is not what is measured.
    seconds = {}
    for jobs in (1, None):
        began = time.perf_counter()
        run = cablesim.simulate(
            model, measure="reels", precision=0, budget=1.3 * TROUBLES, jobs=jobs
        ).to_dict()
        seconds[jobs] = (time.perf_counter() - began) * TROUBLES / run["transitions"]
        print(f"{jobs or 'all'} core(s): {run['transitions']:.3g} troubles, at {seconds[jobs]:.1f} s for 1e8")
    row = run["results"][0]
    print(f"short pieces in the long run: {row['estimate'] - 1:.2f} ({row['sampling']})")
    print(f"target: under {TARGET:g} s on one core: {'met' if seconds[1] < TARGET else 'MISSED'}")
    return int(seconds[1] >= TARGET)


if __name__ == "__main__":
    sys.exit(main())
