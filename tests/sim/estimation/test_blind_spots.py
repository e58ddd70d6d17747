"""States that the runs hardly reach must cost an interval where they matter, and only there."""

import pytest
from overlapping import Time, single_server
from samples import arc, build
from simulating import both, rows

import cablesim
from sim.estimation import confidence_intervals

JOIN, LEAVE = {"n": "n + 1"}, {"n": "n - 1"}


def line(places, arrivals, *transitions, measure="probability(n > 0)"):
    arriving = {"when": f"n < {places}", "rate": arrivals, "set": JOIN}
    return build(
        variables={"n": {"max": places}}, transitions=[arriving, *transitions], measures={"m": measure}
    )


def simulated(model, **options):
    return rows(cablesim.simulate(model, **{"budget": 1e6, "precision": 0, "jobs": 1} | options))["m"]


def assert_not_missed(model, **options):
    row = simulated(model, **options)
    assert row["low"] is None or row["low"] <= cablesim.solve(model)["m"] <= row["high"]


def known_fault(reason):
    """One of the limits under "Blind spots" in the manual. The test fails once the fault is gone."""
    return pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True)


@both
@pytest.mark.parametrize(
    "away",
    [
        [arc("c", "a", 1e-13)],
        [arc("c", "d", 1), arc("d", "c", 1), arc("d", "a", 1e-13)],
        [arc("c", "a", 1), arc("c", "d", 1e-3), arc("d", "a", "fixed(1e16)")],
    ],
)
def test_a_rare_state_that_is_long_held_gives_no_false_alarm(engine, away):
    transitions = [arc("a", "b", 1), arc("b", "a", 1), arc("b", "c", 1e-12), *away]
    result = cablesim.check(
        build(states=list("abcd"), transitions=transitions, measures={"p": "probability(a)"}),
        engine=engine,
        budget=3e5,
    )
    assert result.verdicts == {"p": "inconclusive"}
    assert "hardly reach" in rows(result)["p"]["reason"]


@both
def test_a_long_held_state_that_only_the_start_is_near_is_still_weighed(engine):
    """The mean time to the end is 3 + 1e4, nearly all of it in a state that one run in 1e12 enters."""
    transitions = [arc("start", "a", 1), arc("start", "held", 1e-12), arc("held", "a", "fixed(1e16)")]
    transitions += [arc("a", "end", "uniform(1, 3)"), arc("a", "held", 1e-40)]
    model = build(
        states=["start", "a", "held", "end"], transitions=transitions, measures={"t": "time_to(end)"}
    )
    row = rows(cablesim.simulate(model, engine=engine, budget=3e5))["t"]
    assert row["low"] is None and "hardly reach" in row["reason"]


@known_fault("general times are taken for rates, which overrates the far end")
def test_the_far_end_of_a_queue_with_regular_service_hardly_widens_the_interval(monkeypatch):
    model, true = single_server(0.95, Time("fixed", 1))

    def width():
        row = rows(cablesim.simulate(model, precision=1e-3, budget=5e6, jobs=1))["length"]
        assert row["estimate"] == pytest.approx(true["length"], rel=0.1)
        return row["high"] - row["low"]

    guarded = width()
    monkeypatch.setattr(confidence_intervals, "_BLIND_MARGIN", 0.0)
    # A normal 95% interval that is 15% longer covers 97.6%.
    assert guarded < 1.15 * width()


@known_fault("only the most probable path is weighed")
@pytest.mark.parametrize(("places", "service"), [(40, {"after": "fixed(1)"}), (80, {"rate": 1})])
def test_a_long_held_state_at_the_end_of_a_queue_is_weighed(places, service):
    """The server is busy for 0.8 of the time that the runs see, and for 0.96 and 0.88 in the long run."""
    serving = {"when": f"n > 0 and n < {places}", "set": LEAVE, **service}
    clearing = {"when": f"n == {places}", "after": "fixed(1e9)", "set": {"n": "0"}}
    assert_not_missed(line(places, 0.8, serving, clearing))


@known_fault("only the most probable path is weighed")
def test_a_costly_state_at_the_end_of_a_queue_is_weighed_up_to_a_time():
    """The matrix exponential gives 540, and runs that never fill the queue give 0.7."""
    serving = {"when": "n > 0 and n < 40", "rate": 1, "set": LEAVE}
    assert_not_missed(line(40, 0.7, serving, measure="mean((n > 0) + 1e8 * (n == 40), at=200)"))


@pytest.mark.parametrize(
    "places",
    [59, pytest.param(61, marks=known_fault("general times are taken for rates, which underrates it"))],
)
def test_an_overloaded_stretch_beyond_what_the_runs_saw_is_weighed(places):
    quick = {"when": "n > 0 and n < 45", "after": "fixed(1)", "set": LEAVE}
    model = line(places, 0.8, quick, {"when": "n >= 45", "after": "fixed(2)", "set": LEAVE})
    for seed in range(6):
        assert_not_missed(model, budget=2e6, seed=seed)


def test_states_that_a_short_run_has_no_time_to_reach_cost_no_interval():
    groups = "xyz"
    transitions = [{"when": f"{g} < 12", "rate": f"(12 - {g}) / 10", "set": {g: f"{g} + 1"}} for g in groups]
    transitions += [{"when": f"{g} > 0", "rate": 1, "set": {g: f"{g} - 1"}} for g in groups]
    variables = {g: {"max": 12} for g in groups}
    model = build(variables=variables, transitions=transitions, measures={"m": "mean(x + y + z, at=1)"})
    assert cablesim.check(model, budget=1e6, jobs=1).agrees


def test_the_many_end_states_of_a_passage_cost_no_interval():
    transitions = [
        {"when": "a < 30", "rate": 0.7, "set": {"a": "a + 1"}},
        {"when": "a > 0 and b < 30", "rate": 1, "set": {"a": "a - 1", "b": "b + 1"}},
        {"when": "b > 0", "rate": 1, "set": {"b": "b - 1"}},
    ]
    variables = {"a": {"max": 30}, "b": {"max": 30}}
    model = build(variables=variables, transitions=transitions, measures={"m": "time_to(b >= 8)"})
    assert cablesim.check(model, precision=0.05, budget=2e7, jobs=1).agrees
