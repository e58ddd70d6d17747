"""Are the intervals honest? Coverage, false alarms and power, over many seeds.

    python benchmarks/calibration.py [SEEDS] [WORD ...]     # only the cases whose name has a WORD

For each case and seed there is one `simulate`, whose 95% intervals should cover the exact values, and one
`check`, which should not disagree. The check's intervals are also judged against an exact value moved up or
down by three times the precision, which should. The precisions are coarse on purpose: short runs are the hard
case for an interval.
"""

import sys
from dataclasses import dataclass

import by_hand
import commands
import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest

import cablesim

ALPHA = FAMILY_LEVEL = 0.001
PRECISION = {"compiled": 0.03, "simpy": 0.15, "processes": 0.15}
BOTH = ("compiled", "simpy")


def model(arcs, **measures):
    """From (source, target, rate or distribution); a transition is named after its source."""
    states = list(dict.fromkeys(state for arc in arcs for state in arc[:2]))
    lines = [f"states = {states}"]
    for source, target, timing in arcs:
        key = "after" if isinstance(timing, str) else "rate"
        lines.append(
            f"[[transitions]]\nname = '{source}'\nfrom = '{source}'\nto = '{target}'\n{key} = '{timing}'"
        )
    return cablesim.loads(
        "\n".join([*lines, "[measures]", *(f"{name} = '{text}'" for name, text in measures.items())])
    )


def random_model(seed, general):
    """A ring of six states with random chords, and random general times on the ring if asked."""
    draw = np.random.default_rng(seed)
    laws = ["weibull(shape=2, mean={})", "gamma(shape=0.5, mean={})", "fixed({})", "lognormal(mean={}, sd=1)"]
    arcs = []
    for k in range(6):
        number = round(10 ** draw.uniform(-0.5, 0.5), 2)
        arcs.append((f"s{k}", f"s{(k + 1) % 6}", draw.choice(laws).format(number) if general else number))
        arcs.append((f"s{k}", f"s{(k + draw.integers(2, 6)) % 6}", round(draw.uniform(0.05, 0.6), 2)))
    return model(
        arcs, share="probability(s1 or s4)", passage="time_to(s3)", ratio="mean(2 * s0 + s2) / firings(s1)"
    )


@dataclass(frozen=True)
class Case:
    """`probabilities` are the measures whose precision is relative to min(p, 1 - p)."""

    model: object
    measures: tuple[str, ...]
    probabilities: tuple[str, ...] = ()
    engines: tuple[str, ...] = BOTH


def cases():
    pair = [("up", "down", 0.5), ("down", "up", 2)]
    heavy = [("up", "down", 0.2), ("down", "up", "lognormal(mean=1, sd=3)")]
    slow = [("a", "b", 1), ("b", "a", 1), ("b", "c", 0.02), ("c", "d", 1), ("d", "c", 2), ("d", "a", 0.02)]
    split = [("s", "a", 1), ("s", "c", 2), ("a", "b", 1), ("b", "a", "fixed(3)")]
    timed = {"at": "probability(down, at=1)", "over": "firings(up, over=5)", "by": "reached(down, by=1)"}
    standby = cablesim.loads(by_hand.STANDBY + 'mttf = "time_to(failed == 2)"')
    shares, rare = ("share",), ("all_failed",)
    return {
        "repair": Case(
            cablesim.load("repair"), ("availability", "cost_rate"), ("availability",), (*BOTH, "processes")
        ),
        "plant": Case(cablesim.load("plant"), ("mtsf", "down_time", "profit"), ("down_time",)),
        "plant-inspection": Case(
            cablesim.load("plant-inspection"), ("replacements", "profit"), (), ("compiled",)
        ),
        "reels": Case(cablesim.load("reels"), ("stock_length", "scrap_per_trouble")),
        "cold standby": Case(standby, ("availability", "mttf"), ("availability",)),
        "transient": Case(model(pair, **timed), tuple(timed), ("at", "by")),
        "heavy-tailed repair": Case(model(heavy, share="probability(down)"), shares, shares),
        "slowly mixing": Case(model(slow, share="probability(a or b)"), shares, shares),
        "two closed classes": Case(model(split, share="probability(b)"), shares, shares),
        "random Markov": Case(random_model(1, general=False), ("share", "passage", "ratio"), shares),
        "random semi-Markov": Case(random_model(2, general=True), ("share", "passage", "ratio"), shares),
        "rare, five units": Case(cablesim.loads(commands.FIVE_UNITS), (*rare, "mttf"), rare, ("compiled",)),
        "rare, unequal rates": Case(
            cablesim.loads(commands.unequal_units()), (*rare, "mttf"), rare, ("compiled",)
        ),
    }


def trials(case, engine, seeds):
    """By measure, the seeds that covered, falsely disagreed, caught the planted error, and stayed open."""
    counts = np.zeros((len(case.measures), 4), int)
    options = {"measure": case.measures, "engine": engine, "precision": PRECISION[engine], "jobs": 1}
    for seed in seeds:
        plain = cablesim.simulate(case.model, seed=2 * seed, **options).to_frame()
        judged = cablesim.check(case.model, seed=2 * seed + 1, alpha=ALPHA, **options).to_frame()
        exact = judged["exact"]
        size = np.where(judged["measure"].isin(case.probabilities), np.minimum(exact, 1 - exact), abs(exact))
        planted = exact + (-1) ** seed * 3 * PRECISION[engine] * size
        covered = (plain["low"] <= exact) & (exact <= plain["high"])
        caught = (planted < judged["low"]) | (planted > judged["high"])
        counts += np.column_stack(
            [covered, judged["verdict"] == "disagree", caught, judged["verdict"] == "inconclusive"]
        )
    return counts


def calibrate(seeds, chosen, jobs=-1):
    """The counts of `trials` by (case, engine, measure)."""
    runs = [
        (name, case, engine)
        for name, case in cases().items()
        for engine in case.engines
        if chosen(name, engine)
    ]
    parts = np.array_split(np.arange(seeds), max(1, seeds // 100))
    found = Parallel(jobs)(
        delayed(trials)(case, engine, part.tolist()) for _, case, engine in runs for part in parts
    )
    cells = {}
    for number, (name, case, engine) in enumerate(runs):
        counts = sum(found[number * len(parts) : (number + 1) * len(parts)])
        cells |= {(name, engine, measure): row for measure, row in zip(case.measures, counts, strict=True)}
    return cells


def faults(cells, seeds):
    level, found = FAMILY_LEVEL / len(cells), []
    for cell, (covered, false, caught, _) in cells.items():
        if binomtest(covered, seeds, 0.95).pvalue < level:
            found.append(f"{cell}: coverage {covered / seeds:.1%}")
        if binomtest(false, seeds, ALPHA, "greater").pvalue < level:
            found.append(f"{cell}: {false} false alarms")
        if caught < 0.99 * seeds:
            found.append(f"{cell}: the planted error was caught only {caught} times")
    return found


def main(seeds=1000, *words):
    seeds = int(seeds)
    cells = calibrate(
        seeds, lambda name, engine: not words or any(word in f"{name} {engine}" for word in words)
    )
    print("| case | engine | measure | coverage | false `disagree` | planted error caught | `inconclusive` |")
    print("| --- " * 7 + "|")
    for (name, engine, measure), (covered, false, caught, undecided) in cells.items():
        print(
            f"| {name} | {engine} | {measure} | {covered / seeds:.1%} | {false} | "
            f"{caught / seeds:.1%} | {undecided} |"
        )
    pooled = sum(cells.values()) / len(cells) / seeds
    print(
        f"\n{len(cells)} cells of {seeds} seeds. "
        f"Pooled coverage {pooled[0]:.2%}; {sum(cells.values())[1]} false alarms."
    )
    problems = faults(cells, seeds) + ([] if 0.94 <= pooled[0] <= 0.96 else ["the pooled coverage is off"])
    print("\n".join(problems) or "Every cell passes.")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
