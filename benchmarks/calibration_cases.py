"""The models that `calibration.py` simulates, with the measures and engines to try on each."""

import math
from dataclasses import dataclass

import by_hand
import commands
import component_cases
import numpy as np
import overlapping
from overlapping import Time

import cablesim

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
    """`probabilities` are the measures whose precision is relative to min(p, 1 - p).

    `true` has the measures' values, if they do not come from `solve`. `simulator` serves "processes".
    """

    model: object
    measures: tuple[str, ...]
    probabilities: tuple[str, ...] = ()
    engines: tuple[str, ...] = BOTH
    true: tuple[float, ...] = ()
    simulator: object = None


def by_formula(found, *engines, simulator=None):
    """A case from a function of `overlapping` or `component_cases`, for the compiled engine and these."""
    model, true = found
    engines = ("compiled", *engines, *(["processes"] if simulator else []))
    return Case(model, tuple(true), ("several", "up", "full"), engines, tuple(true.values()), simulator)


def overlapping_cases():
    fleet, repair = overlapping.fleet, Time("fixed", 200)
    sigma = math.sqrt(math.log(1 + 5**2))
    by_own_means = overlapping.fleet_simulator(
        3, lambda random: 1000 * random.lognormvariate(-(sigma**2) / 2, sigma)
    )
    unlike = [
        (Time("weibull", 200, 0.5), Time("lognormal", 10, 2)),
        (Time("weibull", 2_000, 2), Time("fixed", 150)),
        (Time("gamma", 20_000, 4), Time("lognormal", 1_000, 1)),
    ]
    return {
        "fleet, Weibull shape 0.3": by_formula(
            fleet(3, Time("weibull", 1000, 0.3), repair), "simpy", simulator=overlapping.fleet_simulator(3)
        ),
        "fleet, Weibull shape 3": by_formula(fleet(5, Time("weibull", 1000, 3), repair), "simpy"),
        "fleet, lognormal cv 5": by_formula(
            fleet(3, Time("lognormal", 1000, 5), repair), simulator=by_own_means
        ),
        "fleet, lognormal cv 0.01": by_formula(fleet(4, Time("lognormal", 1000, 0.01), repair)),
        "unlike units": by_formula(overlapping.series(*unlike)),
        "loss system, lognormal cv 3": by_formula(overlapping.loss_system(20, 18, Time("lognormal", 1, 3))),
        "busy queue, exponential": by_formula(overlapping.single_server(0.9, Time("gamma", 1, 1))),
        "busy queue, lognormal cv 1": by_formula(overlapping.single_server(0.9, Time("lognormal", 1, 1))),
    }


def generated_cases():
    """As many as `overlapping_cases` has, drawn by a seeded generator."""
    drawn = map(overlapping.generated, range(8))
    return {f"generated: {name}": by_formula(found) for name, found in drawn}


def plant_cases():
    unlike, life = component_cases.UNLIKE, Time("weibull", 100, 2)
    chosen = {
        "lives 1,000-fold apart": by_formula(component_cases.series(unlike)),
        "the same, all stopping, one crew": by_formula(component_cases.series(unlike, all_stop=True)),
        "ten machines, two crews": by_formula(component_cases.machine_repair(10, 2, life, 15), "simpy"),
        "cold standby, one crew": by_formula(component_cases.cold_standby(100, 20)),
    }
    return {f"components: {name}": case for name, case in chosen.items()}


def sum_cases():
    """Sums along a run, spells and a race, for a unit whose failures are either minor or major."""
    arcs = [("up", "minor", 1), ("up", "major", 1), ("minor", "up", 4), ("major", "up", 1)]
    texts = {
        "exceeds": "exceeds(not up, 1, over=2)",
        "quantile": "quantile(not up, 0.8, over=2)",
        "until": "total(up + 3 * firings(up), until=major)",
        "discounted": "total(4 * major + firings(up), discount=1 / hour)",
        "longer": "longer(not up, than=0.4)",
        "unless": "reached(major, unless=minor, by=1)",
    }

    def unit(run):
        while True:
            run.enter("up")
            yield run.env.timeout(run.exponential(2))
            state, repair = run.stream("kind").choice([("minor", 4), ("major", 1)])
            run.count("up")
            run.enter(state)
            yield run.env.timeout(run.exponential(repair))

    shares, engines = ("exceeds", "longer", "unless"), (*BOTH, "processes")
    return {"sums": Case(model(arcs, **texts), tuple(texts), shares, engines, simulator=unit)}


def rare_cases():
    """Two Markov systems, a proof test, a fast and skewed recovery, and a Weibull repair."""
    tested = cablesim.loads("""
        variables.failed.max = 2
        transitions = [
            { when = "failed < 2", rate = "(2 - failed) * 2e-9", set.failed = "failed + 1" },
            { after = "fixed(8760)", set.failed = "0" },
        ]
        [measures]
        pfd = "probability(failed == 2)"
        mission = "probability(failed == 2, over=87600)"
    """)
    recovery = "lognormal(mean=2.7e-4, sd=1.3e-3)"
    triad = [("a", "b", 3e-6), ("b", "c", recovery), ("c", "d", 3e-6), ("d", "e", recovery)]
    triad += [("b", "dead", 2e-6), ("d", "dead", 2e-6), ("e", "dead", 1e-6)]
    pair = [("two", "one", 2e-6), ("one", "two", "weibull(shape=2, mean=5)"), ("one", "none", 1e-6)]
    pair += [("none", "one", "fixed(20)")]
    models = {
        "rare, proof test": tested,
        "rare, triad": model(triad, by="reached(dead, by=6)"),
        "rare, pair": model(pair, at="probability(none, at=500)"),
    }
    found = {name: Case(m, tuple(m.measures), tuple(m.measures), ("compiled",)) for name, m in models.items()}
    markov = {"rare, five units": commands.FIVE_UNITS, "rare, unequal rates": commands.unequal_units()}
    for name, text in markov.items():
        found[name] = Case(cablesim.loads(text), ("all_failed", "mttf"), ("all_failed",), ("compiled",))
    return found


def built_in_cases():
    return {
        "repair": Case(
            cablesim.load("repair"), ("availability", "cost_rate"), ("availability",), (*BOTH, "processes")
        ),
        "plant": Case(cablesim.load("plant"), ("mtsf", "down_time", "profit"), ("down_time",)),
        "plant-inspection": Case(
            cablesim.load("plant-inspection"), ("replacements", "profit"), (), ("compiled",)
        ),
        "reels": Case(cablesim.load("reels"), ("stock_length", "scrap_per_trouble")),
    }


def small_chains():
    pair = [("up", "down", 0.5), ("down", "up", 2)]
    heavy = [("up", "down", 0.2), ("down", "up", "lognormal(mean=1, sd=3)")]
    slow = [("a", "b", 1), ("b", "a", 1), ("b", "c", 0.02), ("c", "d", 1), ("d", "c", 2), ("d", "a", 0.02)]
    split = [("s", "a", 1), ("s", "c", 2), ("a", "b", 1), ("b", "a", "fixed(3)")]
    timed = {"at": "probability(down, at=1)", "over": "firings(up, over=5)", "by": "reached(down, by=1)"}
    standby = cablesim.loads(by_hand.STANDBY + 'mttf = "time_to(failed == 2)"')
    shares = ("share",)
    return {
        "cold standby": Case(standby, ("availability", "mttf"), ("availability",)),
        "transient": Case(model(pair, **timed), tuple(timed), ("at", "by")),
        "heavy-tailed repair": Case(model(heavy, share="probability(down)"), shares, shares),
        "slowly mixing": Case(model(slow, share="probability(a or b)"), shares, shares),
        "two closed classes": Case(model(split, share="probability(b)"), shares, shares),
        "random Markov": Case(random_model(1, general=False), ("share", "passage", "ratio"), shares),
        "random semi-Markov": Case(random_model(2, general=True), ("share", "passage", "ratio"), shares),
    }


def groups():
    """The cases by name, under the headings of the calibration page."""
    return {
        "The built-ins `repair`, `plant`, `plant-inspection` and `reels`": built_in_cases(),
        "Small chains: random, slowly mixing, heavy-tailed, with two closed classes, a cold standby, "
        "and measures with a time": small_chains(),
        "Rare events, by importance sampling": rare_cases(),
        "Sums, spells and races: `exceeds`, `quantile`, `total`, `longer`, `reached(unless=)`": sum_cases(),
        "Overlapping clocks and busy queues, chosen: Weibull shapes 0.3 and 3, lognormal cv 0.01 to 5, "
        "loads of 0.9": overlapping_cases(),
        "The same kinds, drawn by a seeded generator": generated_cases(),
        "Components, with lives up to 1,000-fold apart, crews and a standby": plant_cases(),
    }


def cases():
    return {name: case for group in groups().values() for name, case in group.items()}
