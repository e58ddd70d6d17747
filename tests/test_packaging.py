import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_wheel_checks_a_model_outside_the_checkout_with_nowhere_to_cache(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "results")
    )
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source], check=True)
    subprocess.run(
        [*pip, "install", "--no-deps", "--no-compile", "--target", site, *tmp_path.glob("*.whl")], check=True
    )
    # A file where each cache folder would go stops even root from writing one.
    for package in [tmp_path, *(path.parent for path in site.rglob("__init__.py"))]:
        (package / "__pycache__").write_text("")
    blocked = str(tmp_path / "__pycache__")
    environment = {
        **os.environ,
        "PYTHONPATH": str(site),
        "XDG_CACHE_HOME": blocked,
        "NUMBA_CACHE_DIR": blocked,
    }
    run = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}

    where = subprocess.run([sys.executable, "-c", "import cablesim; print(cablesim.__file__)"], **run)
    assert where.stdout.startswith(str(site))
    ran = subprocess.run(
        [site / "bin" / "cablesim", "check", "repair", "--json", "--report", "r.html"], **run
    )
    assert ran.returncode == 0, ran.stderr
    assert {row["verdict"] for row in json.loads(ran.stdout)["results"]} == {"agree"}
    assert "Compiling" in ran.stderr
