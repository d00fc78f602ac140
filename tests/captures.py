"""Recordings of real boards, which live beside the repository and may be missing."""

import json
from pathlib import Path
from typing import Any

import pytest

ROOT = Path(__file__).resolve().parents[2] / "shared" / "captures"


def _missing(folder: str) -> str:
    return f"the recordings of real boards (../shared/captures/{folder}) are not here"


class Capture(dict[str, Any]):
    """The JSON of one file, plus its stem as "name"."""

    @property
    def __name__(self) -> str:
        # pytest takes a parameter's id from this attribute.
        return self["name"]


def _read(path: Path) -> Capture:
    content = json.loads(path.read_text(encoding="utf-8"))
    return Capture(content if isinstance(content, dict) else {"items": content}, name=path.stem)


def files(folder: str) -> list[Any]:
    """Return every board's capture in a folder, for `pytest.mark.parametrize`."""
    if not (ROOT / folder).is_dir():
        return [pytest.param(None, id="missing", marks=pytest.mark.skip(reason=_missing(folder)))]
    captures = map(_read, sorted((ROOT / folder).glob("*.json")))
    return [capture for capture in captures if capture["name"] != "advertisements"]


def load(folder: str, name: str) -> Capture:
    """Return one file by its stem, or skip the running test."""
    if not (ROOT / folder).is_dir():
        pytest.skip(_missing(folder))
    return _read(ROOT / folder / f"{name}.json")
