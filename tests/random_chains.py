"""Small random model files, reducible ones among them, with every kind of measure that has a closed form."""

import random

MEASURES = """
[measures]
share = "probability(s0 or s2)"
level = "mean(c * s1 + 2 * s2 - s0)"
entries = "frequency(s1 or s3)"
fired = "firings(t0) * c + 1"
passage = "time_to(s3)"
chance = "reached(s2)"
"""


def random_model(seed: int, *, general: bool) -> str:
    draw = random.Random(seed)
    size = draw.randint(4, 6)
    lines = [f"states = {[f's{state}' for state in range(size)]}", "[parameters]"]
    lines += ["a = 0.7", "b = 2", "c = -3", "p = { value = 0, min = 0, max = 1 }", 'd = "a + b"']
    for state in range(size):
        timed = general and draw.random() < 0.3
        for _ in range(1 if timed else draw.choice([1, 2, 2, 3] if state < 2 else [0, 1, 1, 2, 2])):
            first, second = draw.sample(range(size), 2)
            lines += ["[[transitions]]", f'name = "t{state % 2}"', f'from = "s{state}"']
            split = f'to = {{ s{first} = "p", s{second} = "rest" }}'
            lines.append(split if draw.random() < 0.3 else f'to = "s{first}"')
            law = draw.choice(["fixed(a)", "uniform(a, d)", "b * gamma(shape=2, scale=a)"])
            rate = draw.choice(["a", "b", "d", "a * b", "1 / b", "3"])
            lines.append(f'after = "{law}"' if timed else f'rate = "{rate}"')
    return "\n".join(lines) + MEASURES
