"""Whole commands, from the shell's point of view: start-up, first use, and rare events.

python benchmarks/commands.py
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FIVE_UNITS = """
[variables]
failed = { max = 5 }
[[transitions]]
rate = "(5 - failed) * 1e-9"
set = { failed = "failed + 1" }
[[transitions]]
when = "failed > 0"
rate = 1
set = { failed = "failed - 1" }
[measures]
all_failed = "probability(failed == 5)"
mttf = "time_to(failed == 5)"
"""


def unequal_units():
    """Five units whose failure rates span six decades, and one repairer who takes them in order."""
    names = [f"x{k}" for k in range(5)]
    lines = ["[variables]", *(f"{name} = {{ max = 1 }}" for name in names)]
    for k, (name, rate) in enumerate(zip(names, (1e-3, 1e-5, 1e-6, 1e-8, 1e-9), strict=True)):
        mine = " and ".join([name, *(f"not {other}" for other in names[:k])])
        lines += ["[[transitions]]", f'when = "not {name}"', f"rate = {rate}", f"set = {{ {name} = 1 }}"]
        lines += ["[[transitions]]", f'when = "{mine}"', "rate = 1", f"set = {{ {name} = 0 }}"]
    down = " and ".join(names)
    return "\n".join(
        [*lines, "[measures]", f'all_failed = "probability({down})"', f'mttf = "time_to({down})"']
    )


def run(*arguments, **environment):
    began = time.perf_counter()
    command = [Path(sys.executable).with_name("cablesim"), *arguments]
    done = subprocess.run(command, check=True, capture_output=True, env={**os.environ, **environment})
    return time.perf_counter() - began, done.stdout


def main():
    for arguments in (["--help"], ["solve", "repair"], ["check", "repair"]):
        print(f"{' '.join(arguments):<36}{statistics.median(run(*arguments)[0] for _ in range(7)):6.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        print(f"{'check repair, first use':<36}{run('check', 'repair', NUMBA_CACHE_DIR=folder)[0]:6.2f} s")
        for name, text in (("five units", FIVE_UNITS), ("unequal units", unequal_units())):
            (path := Path(folder) / "rare.toml").write_text(text)
            seconds, out = min(run("check", path, "--precision", "5%", "--json") for _ in range(2))
            rows = [f"{r['estimate']:.3g} ({r['verdict']})" for r in json.loads(out)["results"]]
            print(f"{'check ' + name + ' at 5%':<36}{seconds:6.2f} s  {', '.join(rows)}")


if __name__ == "__main__":
    main()
