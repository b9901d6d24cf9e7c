"""Checks an evidence bundle with no database. docs/bundle.md says what that does and does not prove."""

import os
from collections.abc import Callable
from pathlib import Path

from fatiguedb.reporting.verification.archive import open_archive
from fatiguedb.reporting.verification.findings import Findings, Verification
from fatiguedb.reporting.verification.fits import check_fits
from fatiguedb.reporting.verification.members import check_manifest, check_members
from fatiguedb.reporting.verification.pages import check_pdf

__all__ = ["Verification", "verify"]

_IDENTITY = ("number", "revision", "status", "verdict", "approved_by", "audit")


def verify(
    path: str | os.PathLike[str], *, progress: Callable[[int, int], None] | None = None
) -> Verification:
    """Check a bundle's hashes, read its lab files and run its fits again, and compare.

    Raises FatigueError for a file that is no bundle. An altered bundle comes back with its `faults`.
    """
    findings = Findings()
    with open_archive(Path(path)) as archive:
        hashes = check_manifest(archive, findings)
        with findings.checking("report.json"):
            document = archive.json("report.json")
            findings.report = {name: document[name] for name in _IDENTITY}
            findings.report["json_sha256"] = hashes["report.json"]
            check_members(archive, document, hashes, findings)
            check_fits(archive, document, findings, progress)
            with findings.checking("report.pdf"):
                check_pdf(archive, document, findings)
    findings.not_checked.append(
        "Who issued the bundle: it is not signed. The lab can confirm the SHA-256 of report.json."
    )
    return findings.result()
