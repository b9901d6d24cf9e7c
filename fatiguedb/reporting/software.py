"""Names the software that makes a report."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from fatiguedb.analyses.runner import software_versions
from fatiguedb.resources import resource_folder
from fatiguedb.store.digests import canonical_json

_PARTS = ("laws", "fitting", "ingest", "analyses", "reporting")
_SUFFIXES = (".py", ".csv", ".toml", ".typ")


@cache
def report_software() -> dict[str, str]:
    """Versions, and a `build` that two installations share only if they should agree to the last byte."""
    versions = software_versions() | {name: version(name) for name in ("matplotlib", "typst")}
    versions["platform"] = f"{platform.system()} {platform.machine()}"
    digest = hashlib.sha256(canonical_json(versions).encode())
    # The code itself counts, since it may be installed from any commit between two versions.
    package = Path(__file__).parents[1]
    code = [*package.glob("*.py"), *(path for part in _PARTS for path in (package / part).rglob("*.*"))]
    for path in [*sorted(code), resource_folder("reports") / "report.typ"]:
        if path.suffix in _SUFFIXES:
            digest.update(path.read_bytes())
    return versions | {"build": digest.hexdigest()[:16]}
