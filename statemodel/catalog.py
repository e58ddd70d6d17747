"""The built-in models, which are the ordinary model files in builtin/."""

from __future__ import annotations

from pathlib import Path

from statemodel.errors import unknown

_FOLDER = Path(__file__).parent / "builtin"


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def text(name: str) -> str:
    if name not in names():
        raise unknown("built-in model", name, names())
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")
