"""Reads a file of any known format into rows for the store. Faults come back in the Reading."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from fatiguedb.ingest.findings import Findings, Reading
from fatiguedb.ingest.folders import expand_paths
from fatiguedb.ingest.numbers import Unreadable
from fatiguedb.ingest.options import ImportOptions
from fatiguedb.ingest.sheets import detect_separator, split_text
from fatiguedb.ingest.source import HEAD_BYTES, MAX_FILE_BYTES, MAX_TABLE_BYTES, Source, check_size
from fatiguedb.ingest.tables import read_tables
from fatiguedb.ingest.text_encodings import check_text, decode, detect_encoding
from fatiguedb.ingest.workbooks import is_workbook, read_workbook
from fatiguedb.ingest.writing import csv_bytes

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Reading", "expand_paths", "read_bytes", "read_file", "read_frame"]


def read_file(path: Path, options: ImportOptions, name: str | None = None) -> Reading:
    return _read(Source(path), name or path.name, options)


def read_bytes(content: bytes, name: str, options: ImportOptions) -> Reading:
    return _read(Source(content), name, options)


def read_frame(frame: "pd.DataFrame", name: str, options: ImportOptions) -> Reading:
    """A DataFrame is read, and kept, as CSV. Its first row is row 2."""
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    header = [
        " ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in frame.columns
    ]
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    return read_bytes(csv_bytes(header, rows), name, options)


def _read(source: Source, name: str, options: ImportOptions) -> Reading:
    reading = Reading(name, source.content, "", options.to_json())
    findings = Findings(reading)
    try:
        check_size(source.size, MAX_FILE_BYTES, "the file")
        with _collector_paused():
            _read_content(source, options, findings)
        reading.sha256 = source.sha256()
    except Unreadable as fault:
        findings.fault(fault)
    except OSError as error:
        findings.refuse(
            f"the file cannot be opened: {error.strerror}", "Check its name, and that you may read it."
        )
    return reading


def _read_content(source: Source, options: ImportOptions, findings: Findings) -> None:
    profile = options.chosen_profile()
    options = options.over(profile) if profile else options
    head = source.read(HEAD_BYTES)
    if is_workbook(head):
        sheets = read_workbook(source, options.sheet, findings)
    else:
        encoding, certain = detect_encoding(head, options.encoding)
        text = head.decode(encoding, "replace")
        check_text(head, text)
        separator = detect_separator(text)
        check_size(source.size, MAX_TABLE_BYTES, "the table")
        content = source.read()
        encoding, certain = detect_encoding(content, options.encoding)
        if not certain:
            findings.warn(f"read as {encoding}; if names look wrong, give the right one with --encoding.")
        sheets = [split_text(decode(content, encoding), separator)]
    read_tables(sheets, options, findings.reading)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Searching a million new rows for reference cycles, over and over, would double the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
