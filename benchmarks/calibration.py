"""Are the intervals honest? Coverage, false alarms and power, over many seeds.

    python benchmarks/calibration.py [SEEDS] [WORD ...] [--jobs N] [--keep FILE]

With WORDs, only the cells are run whose case and engine hold one, as in "fleet" or "cv 5 compiled". A full
run takes hours, so --keep saves the counts in a CSV file as it goes, carries each cell on from there, and
reports on the whole file. Start a new file when the simulators or the cases change.

For each case and seed there is one `simulate`, whose 95% intervals should cover the exact values, and one
`check`, which should not disagree. The check's intervals are also judged against an exact value moved up or
down by three times the precision, which should. The precisions are coarse on purpose: short runs are the hard
case for an interval. Where the true values come from a formula, the second run is a `simulate` at the alpha
that `check` would use.
"""

import argparse
import csv
import math
import sys
from pathlib import Path

import numpy as np
from calibration_cases import cases, groups
from joblib import Parallel, delayed
from scipy.stats import binomtest

import cablesim

ALPHA = FAMILY_LEVEL = 0.001
MOST_INCONCLUSIVE = 0.05
PRECISION = {"compiled": 0.03, "simpy": 0.15, "processes": 0.15}
SEEDS_A_TASK = 25
COUNTS = ("covered", "false_disagree", "planted_error_caught", "inconclusive", "seeds")


def _judged(case, **options):
    """The rows of a check, against the case's own true values if it has any."""
    if not case.true:
        return cablesim.check(case.model, alpha=ALPHA, **options).to_frame()
    # A check holds back a fifth of alpha, and splits the rest.
    rows = cablesim.simulate(case.model, alpha=0.8 * ALPHA / len(case.true), **options).to_frame()
    rows["exact"] = case.true
    misses = (rows["exact"] < rows["low"]) | (rows["exact"] > rows["high"])
    falls_short = rows["reason"].fillna("") != ""
    return rows.assign(verdict=np.select([misses, falls_short], ["disagree", "inconclusive"], "agree"))


def trials(case, engine, seeds):
    """A row of COUNTS for each measure."""
    counts = np.zeros((len(case.measures), len(COUNTS)), int)
    options = {"measure": case.measures, "engine": engine, "precision": PRECISION[engine], "jobs": 1}
    options["simulator"] = case.simulator if engine == "processes" else None
    for seed in seeds:
        plain = cablesim.simulate(case.model, seed=2 * seed, **options).to_frame()
        judged = _judged(case, seed=2 * seed + 1, **options)
        exact = judged["exact"]
        size = np.where(judged["measure"].isin(case.probabilities), np.minimum(exact, 1 - exact), abs(exact))
        planted = exact + (-1) ** seed * 3 * PRECISION[engine] * size
        covered = (plain["low"] <= exact) & (exact <= plain["high"])
        caught = (planted < judged["low"]) | (planted > judged["high"])
        false, undecided = judged["verdict"] == "disagree", judged["verdict"] == "inconclusive"
        counts += np.column_stack([covered, false, caught, undecided, np.ones(len(counts), int)])
    return counts


def read(file):
    with file.open(newline="", encoding="utf-8") as text:
        return {tuple(row[:3]): np.array(row[3:], int) for row in list(csv.reader(text))[1:]}


def write(file, cells):
    rows = [(*cell, *cells[cell]) for cell in sorted(cells)]
    draft = file.with_name(f"{file.name}.part")  # An interruption must not cost hours of counts.
    with draft.open("w", newline="", encoding="utf-8") as text:
        csv.writer(text, lineterminator="\n").writerows([("case", "engine", "measure", *COUNTS), *rows])
    draft.replace(file)


def calibrate(seeds, chosen, jobs=-1, keep=None):
    """The counts of `trials` by (case, engine, measure), added to those in the file `keep`."""
    cells, tasks = read(keep) if keep and keep.exists() else {}, []
    for name, case in cases().items():
        for engine in (engine for engine in case.engines if chosen(name, engine)):
            done = cells.get((name, engine, case.measures[0]), [0])[-1]
            firsts = range(done, seeds, SEEDS_A_TASK)
            tasks += [(name, case, engine, range(first, seeds)[:SEEDS_A_TASK]) for first in firsts]
    # Results come in order, so a cell's seeds are always 0 up to its count.
    found = Parallel(jobs, return_as="generator")(delayed(trials)(*task[1:]) for task in tasks)
    for (name, case, engine, _), counts in zip(tasks, found, strict=True):
        for measure, row in zip(case.measures, counts, strict=True):
            cells[name, engine, measure] = cells.get((name, engine, measure), 0) + row
        if keep:
            write(keep, cells)
    return cells


def faults(cells):
    level, found = FAMILY_LEVEL / len(cells), []
    for cell, (covered, false, caught, undecided, seeds) in cells.items():
        if binomtest(covered, seeds, 0.95).pvalue < level:
            found.append(f"{cell}: coverage {covered / seeds:.1%}")
        if binomtest(false, seeds, ALPHA, "greater").pvalue < level:
            found.append(f"{cell}: {false} false alarms")
        if caught < 0.99 * seeds:
            found.append(f"{cell}: the planted error was caught only {caught} times")
        if undecided > MOST_INCONCLUSIVE * seeds:
            found.append(f"{cell}: inconclusive {undecided} times")
    # A short run is allowed its sampling error. The measures of one case miss together, so they count once.
    runs = sum({cell[:2]: counts[-1] for cell, counts in cells.items()}.values())
    covered, *_, seeds = sum(cells.values())
    if abs(covered / seeds - 0.95) > max(0.01, 3.3 * math.sqrt(0.95 * 0.05 / runs)):
        found.append(f"the pooled coverage is {covered / seeds:.2%}")
    return found


def by_group(cells):
    """The table of the calibration page."""
    lines = ["| models | cells | seeds a cell | coverage | by cell | false `disagree` |", "| --- " * 6 + "|"]
    for heading, names in groups().items():
        if counts := [row for (name, _, _), row in cells.items() if name in names]:
            covered, false, _, _, seeds = np.transpose(counts)
            span = " to ".join(f"{end:,}" for end in sorted({min(seeds), max(seeds)}))
            lines.append(
                f"| {heading} | {len(counts)} | {span} | {sum(covered) / sum(seeds):.1%} | "
                f"{min(covered / seeds):.1%} to {max(covered / seeds):.1%} | {sum(false)} |"
            )
    return "\n".join(lines)


def main(seeds, words, jobs, keep):
    def chosen(name, engine):
        return not words or any(word in f"{name} {engine}" for word in words)

    cells = calibrate(seeds, chosen, jobs, keep)
    if not any(chosen(name, engine) for name, engine, _ in cells):
        return f"No cell has any of {words} in its name."
    print("| case | engine | measure | seeds | coverage | false `disagree` | error caught | `inconclusive` |")
    print("| --- " * 8 + "|")
    for cell, (covered, false, caught, undecided, runs) in cells.items():
        print(
            f"| {' | '.join(cell)} | {runs} | {covered / runs:.1%} | {false} | "
            f"{caught / runs:.1%} | {undecided / runs:.1%} |"
        )
    print(f"\n{by_group(cells)}")
    covered, false, _, undecided, runs = sum(cells.values())
    print(
        f"\n{len(cells)} cells and {runs:,} trials. Pooled coverage {covered / runs:.2%}; "
        f"{false} false alarms; {undecided / runs:.2%} inconclusive."
    )
    problems = faults(cells)
    print("\n".join(problems) or "Every cell passes.")
    return bool(problems)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seeds", nargs="?", type=int, default=1000)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default one a core")
    parser.add_argument("--keep", type=Path, help="a CSV file for the counts")
    sys.exit(main(**vars(parser.parse_args())))
