"""Which files of a folder an import reads."""

from collections.abc import Iterable
from pathlib import Path


def expand_paths(paths: Iterable[str | Path]) -> list[Path]:
    files = []
    for path in map(Path, paths):
        files += sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
    return files
