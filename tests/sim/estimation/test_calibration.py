"""The calibration benchmark, with few seeds."""

from pathlib import Path

import calibration
import numpy as np
import pytest
from calibration_cases import cases, generated_cases, overlapping_cases, plant_cases
from scipy.stats import binomtest

from sim.estimation import confidence_intervals


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "seeds"), [("compiled", 20), ("simpy", 6)])
def test_intervals_cover_and_planted_errors_are_caught(engine, seeds):
    costly = {"plant", *overlapping_cases(), *generated_cases(), *plant_cases()}
    costly -= {"fleet, Weibull shape 3", "unlike units"}
    if engine == "compiled":
        costly.remove("components: ten machines, two crews")
    cells = calibration.calibrate(seeds, lambda name, other: other == engine and name not in costly, jobs=1)
    assert calibration.faults(cells) == []
    # Measures of one run are correlated, so only one of each case is pooled.
    covered = {name: counts[0] for (name, _, _), counts in cells.items()}
    assert binomtest(int(sum(covered.values())), seeds * len(covered), 0.95).pvalue > 0.001


def test_intervals_that_are_too_narrow_would_be_noticed(monkeypatch):
    monkeypatch.setattr(confidence_intervals, "_sides", lambda linear, *_: (linear.standard_error / 2,) * 2)
    cells = calibration.calibrate(20, lambda name, engine: (name, engine) == ("repair", "compiled"), jobs=1)
    assert any("): coverage" in fault for fault in calibration.faults(cells))


def test_kept_work_is_carried_on_and_not_done_again(monkeypatch, tmp_path):
    def run(seeds, keep=None):
        cells = calibration.calibrate(seeds, lambda *cell: cell == ("slowly mixing", "compiled"), 1, keep)
        return {cell: counts.tolist() for cell, counts in cells.items()}

    whole, asked, trials = run(5), [], calibration.trials
    run(3, tmp_path / "counts.csv")
    monkeypatch.setattr(calibration, "trials", lambda *task: asked.extend(task[-1]) or trials(*task))
    assert run(5, tmp_path / "counts.csv") == whole
    assert asked == [3, 4]


def test_an_interrupted_save_leaves_the_earlier_counts(tmp_path):
    class Interrupting:
        def __str__(self):
            raise KeyboardInterrupt

    file, cell = tmp_path / "counts.csv", ("repair", "compiled", "availability")
    calibration.write(file, {cell: [19, 0, 20, 0, 20]})
    with pytest.raises(KeyboardInterrupt):
        calibration.write(file, {cell: [Interrupting()]})
    assert calibration.read(file)[cell].tolist() == [19, 0, 20, 0, 20]


def test_a_group_pools_its_cells_by_their_seeds():
    cells = {
        ("rare, pair", "compiled", "at"): np.array([90, 1, 100, 0, 100]),
        ("rare, triad", "compiled", "by"): np.array([966, 2, 1000, 0, 1000]),
    }
    (row,) = calibration.by_group(cells).splitlines()[2:]
    assert row == "| Rare events, by importance sampling | 2 | 100 to 1,000 | 96.0% | 90.0% to 96.6% | 3 |"


def test_the_kept_counts_cover_every_cell_and_are_what_the_manual_shows():
    folder = Path(calibration.__file__).parent
    cells = calibration.read(folder / "calibration.csv")
    assert set(cells) == {
        (name, engine, measure)
        for name, case in cases().items()
        for engine in case.engines
        for measure in case.measures
    }
    page = (folder.parent / "docs/explanation/calibration.md").read_text(encoding="utf-8")
    assert calibration.by_group(cells) in page
    assert ("Every cell passes." in page) == (not calibration.faults(cells))
