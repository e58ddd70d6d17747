"""Runs the examples of the README and of each page of the manual, in order, in an empty folder."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(toml|python|console)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


def assert_shown(expected, output):
    """The expected lines appear in this order. "..." skips anything, and spacing does not count."""
    pieces = [" ".join(piece.split()) for line in expected.splitlines() for piece in line.split("...")]
    rest = " ".join(output.split())
    for piece in pieces:
        assert piece in rest, f"{piece!r} is not in:\n{output}"
        rest = rest[rest.index(piece) + len(piece) :]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run_as_shown(cli, page):
    shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": "__main__"}
    for language, body in blocks(page):
        if language == "toml" and (named := re.match(r"# (\S+\.toml)\n", body)):
            Path(named[1]).write_text(body)
        elif language == "python":
            Path(script := f"block{len(names)}_{abs(hash(body))}.py").write_text(body)
            exec(compile(body, Path(script).absolute(), "exec"), names)
        elif language == "console":
            for command, expected in re.findall(
                r"^\$ cablesim (.*)\n((?:[^$\n].*\n|\n)*)", body.replace("\\\n", ""), re.MULTILINE
            ):
                ran = cli(*shlex.split(command, comments=True))
                assert ran.code == 0 or (expected.strip() and ran.code != 4), ran.err
                assert_shown(expected, ran.out + ran.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
