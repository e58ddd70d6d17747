import math

import pytest
from samples import (
    FIVE_BIRTHS,
    arc,
    birth_death,
    birth_death_passage,
    build,
    five_units,
    queue,
)
from simulating import assert_covers, both, rows

import cablesim


def test_an_event_never_seen_is_inconclusive():
    row = rows(cablesim.check(five_units(), engine="simpy", budget=1e5))["all_failed"]
    assert (row["verdict"], row["low"]) == ("inconclusive", None)
    assert "never seen" in row["reason"]


def test_importance_sampling_switches_itself_on():
    expected = {
        "p": float(birth_death(FIVE_BIRTHS, [1] * 5)[5]),
        "t": float(birth_death_passage(FIVE_BIRTHS, [1] * 5)),
    }
    found = assert_covers(
        five_units(p="probability(failed == 5)", t="time_to(failed == 5)"), expected, "compiled"
    )
    assert all("importance sampling" in row["sampling"] for row in found.values())


def test_importance_sampling_on_a_long_queue_and_with_unequal_rates():
    assert_covers(
        queue(80, 0.5, "exponential(rate=1)", p="probability(n == 80)"),
        {"p": 0.5**81 / (1 - 0.5**81)},
        "compiled",
    )
    fails = {"x": 1e-3, "y": 1e-6, "z": 1e-9}
    transitions = [{"rate": f"1 if {x} else {rate}", "set": {x: f"1 - {x}"}} for x, rate in fails.items()]
    model = build(
        variables={x: {"max": 1} for x in fails},
        transitions=transitions,
        measures={"p": "probability(x and y and z)"},
    )
    assert_covers(model, {"p": math.prod(rate / (1 + rate) for rate in fails.values())}, "compiled")


@both
@pytest.mark.parametrize("timing", ["at", "over"])
def test_a_rare_costly_state_within_a_mission_gives_no_false_alarm(engine, timing):
    transitions = [arc("a", "b", 1), arc("b", "a", 1), arc("a", "c", 1e-9)]
    measures = {"risk": f"mean(a + 1e12 * c, {timing}=10)", "plain": f"mean(a + 5 * c, {timing}=10)"}
    model = build(states=list("abc"), transitions=transitions, measures=measures)
    result = cablesim.check(model, engine=engine, budget=3e5, precision=0.1)
    assert result.verdicts == {"risk": "inconclusive", "plain": "agree"}


@both
def test_a_deadline_that_is_almost_never_met_gives_no_false_alarm(engine):
    transitions = [
        arc("a", "b", 1),
        arc("b", "a", "weibull(shape=2, scale=1)"),
        arc("b", "c", "fixed(4)"),
        arc("c", "a", 1e-7),
    ]
    model = build(states=list("abc"), transitions=transitions, measures={"p": "probability(a)"})
    assert cablesim.check(model, engine=engine, budget=3e5).verdicts == {"p": "inconclusive"}


@pytest.mark.parametrize("written", ["weibull(shape=0.05, mean=1)", "gamma(shape=1e-9, mean=1)"])
def test_a_mean_that_lies_in_an_unseen_tail_gives_no_interval(written):
    model = build(
        states=["a", "b"],
        transitions=[arc("a", "b", 1), arc("b", "a", written)],
        measures={"f": "frequency(b)"},
    )
    assert rows(cablesim.simulate(model, engine="simpy", budget=2e5))["f"]["low"] is None


def test_a_rare_outage_that_rarely_turns_long_is_followed_to_its_end():
    transitions = [arc("a", "b", 1e-3), arc("b", "a", 1), arc("b", "c", 1e-7), arc("c", "a", 1)]
    transitions += [arc("c", "d", 1e-9), arc("d", "a", 1e-9)]
    model = build(states=list("abcd"), transitions=transitions, measures={"p": "probability(c or d)"})
    # By balance, relative to a: b has 1e-3, c has 1e-7 of that, and d as much as c.
    assert_covers(model, {"p": 2e-10 / 1.001}, "compiled")
