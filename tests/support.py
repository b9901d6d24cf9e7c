"""Helpers that the tests share."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "fatiguedb" / "examples"
_PUBLIC = ROOT.parent / "shared" / "data" / "public"


def public_file(name):
    """A third-party data file. These may not be redistributed, so the test skips without it."""
    path = _PUBLIC / name
    if not path.is_file():
        pytest.skip(f"the third-party file {name} is not beside the checkout")
    return path
