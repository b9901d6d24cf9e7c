"""Checks an evidence bundle with no database. docs/bundle.md says what that does and does not prove."""

import os
from collections.abc import Callable
from pathlib import Path

from fatiguedb.reporting.verification.archive import open_archive
from fatiguedb.reporting.verification.examination import Examination, Verification

__all__ = ["Verification", "verify"]


def verify(
    path: str | os.PathLike[str], *, progress: Callable[[int, int], None] | None = None
) -> Verification:
    """Check a bundle's hashes, read its lab files and run its fits again, and compare.

    Raises FatigueError for a file that is no bundle. An altered bundle comes back with its `faults`.
    """
    with open_archive(Path(path)) as archive:
        return Examination(archive, progress).run()
