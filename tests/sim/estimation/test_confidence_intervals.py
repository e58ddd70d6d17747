import pytest
from samples import (
    arc,
    build,
    five_units,
    pump,
    queue,
)
from simulating import assert_covers, both, quick, rows

import cablesim


@both
def test_precision_is_relative_to_the_smaller_side_of_a_probability(engine):
    row = assert_covers(queue(), {"availability": 0.9816136373, "mttf": 651.6655566}, engine)["availability"]
    assert (row["high"] - row["low"]) / 2 <= quick(engine)["precision"] * (1 - row["estimate"])


@both
def test_no_variance_still_agrees(engine):
    transitions = [arc("a", "b", "fixed(1)"), arc("b", "a", "fixed(3)")]
    result = cablesim.check(
        build(
            states=["a", "b"], transitions=transitions, measures={"a": "probability(a)", "t": "time_to(b)"}
        ),
        engine=engine,
    )
    assert result.agrees
    assert [row["estimate"] for row in rows(result).values()] == pytest.approx([0.25, 1])


@both
def test_derived_measures_keep_their_covariance(engine):
    model = pump(
        one="probability(up) + probability(down)",
        none="firings(fail) - firings(mend)",
        mdt="probability(down) / firings(fail)",
        step="probability(up) > 0.5",
    )
    found = assert_covers(model, {"one": 1, "none": 0, "mdt": 0.5, "step": 1}, engine)
    assert found["one"]["high"] - found["one"]["low"] < 0.2 * quick(engine)["precision"]


def test_a_jump_inside_the_interval_is_not_hidden():
    row = rows(cablesim.simulate(pump(step="probability(up) > 0.8"), budget=1e6, alpha=1e-6))["step"]
    assert row["low"] <= 0 and row["high"] >= 1


def test_a_term_that_is_switched_off_need_not_be_seen():
    model = five_units(m="probability(failed == 1) + 0 * probability(failed == 5)")
    assert cablesim.check(model, engine="simpy", budget=1e5).agrees


@pytest.mark.parametrize(
    "text",
    [
        "1 / (probability(up) - 0.8)",
        "1 / (probability(up) - probability(up, over=1e3))",
        "exp(887.3 * probability(up))",
        "probability(up) == 0.8",
    ],
)
def test_poles_overflows_and_equalities_are_left_open(text):
    for seed in range(5):
        assert cablesim.check(pump(m=text), budget=2e6, seed=seed).verdicts == {"m": "inconclusive"}
