"""Finds the top-level folders that a wheel carries as package data."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent


def resource_folder(name: Literal["importers", "migrations", "reports"]) -> Path:
    """The folder inside an installed wheel, else the one beside the package in a checkout."""
    bundled = _PACKAGE / "_bundled" / name
    return bundled if bundled.is_dir() else _PACKAGE.parent / name
