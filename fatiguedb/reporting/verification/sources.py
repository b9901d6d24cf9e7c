"""Reads the original lab files again, and holds each input record against its row."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from fatiguedb.analyses.results import Fit, Inputs, reference
from fatiguedb.errors import FatigueError
from fatiguedb.fields import ANNOTATIONS, KINDS, NAME_FIELDS, SERIES_FIELDS, Record, stored_fields
from fatiguedb.formatting import counted
from fatiguedb.ingest.options import ImportOptions
from fatiguedb.ingest.profiles import bundled_profiles
from fatiguedb.ingest.reading import read_file
from fatiguedb.reporting.bundle import file_member, fit_member
from fatiguedb.reporting.verification.archive import Archive
from fatiguedb.reporting.verification.differences import Comparer, first_few, shown
from fatiguedb.reporting.verification.findings import Fault, Findings
from fatiguedb.store.tables import RECORD_TABLES
from fatiguedb.store.validation import check_record

# A row's checked values, by its kind, sheet and number. A row of a wide table holds several records.
Rows = dict[tuple[str, str | None, int | None], list[Record]]

_SAME = Comparer(tolerance=1e-9, exact=True)
_NO_BEARING = (*ANNOTATIONS, "exclusion_reason")
_NAMES = (*(field.name for field in NAME_FIELDS), "profile", "reference_series")
_OF_SERIES = tuple(field.name for field in SERIES_FIELDS)


class LabFiles:
    """`ours` says that this very software wrote the bundle, and so must be able to read every file."""

    def __init__(self, archive: Archive, files: Sequence[Record], findings: Findings, ours: bool) -> None:
        self._findings = findings
        self._files = {file["id"]: file for file in files}
        self._rows: dict[int, Rows] = {}
        self._seen: dict[str, set[str]] = {"read": set(), "corrected": set(), "typed": set()}
        for file in files:
            name = file_member(file)
            with findings.checking(name):
                try:
                    self._rows[file["id"]] = _read_rows(archive, file)
                except FatigueError as error:
                    if ours:
                        raise Fault(f"{name} cannot be read as it was imported ({error}).") from None
                    findings.not_checked.append(
                        f"The inputs from {name}, which this version cannot read ({error})."
                    )

    def check(self, fit: Fit, corrections: Sequence[Record]) -> None:
        member, faults = fit_member(fit.id, "inputs"), self._findings.faults
        self._findings.differ(f"{member} contradicts itself", _series_disagreements(fit.inputs))
        corrected = {edit["record"] for edit in corrections}
        for record in (record for record in fit.inputs.records if record["kind"] in KINDS):
            name, file = reference(record), self._files.get(record["source_file_id"])
            subject = f"Input {name} of fit {fit.id} ({member})"
            if record["source_file"] is None:
                self._seen["typed"].add(name)
            elif file is None or file["sha256"] != record["source_sha256"]:
                faults.append(f"{subject} comes from a file {record['source_file']!r} that the bundle lacks.")
            elif file["id"] in self._rows:
                self._seen["read"].add(name)
                self._seen["corrected"] |= corrected & {name}
                if found := _disagreement(record, self._rows[file["id"]], corrections):
                    row = f", row {record['source_row']}" if record["source_row"] else ""
                    faults.append(f"{subject} disagrees with {file_member(file)}{row}: {found}.")

    def sum_up(self) -> None:
        read, corrected, typed = map(len, self._seen.values())
        if read:
            files = counted(len(self._rows), "lab file")
            edits = f"; {corrected} of them with the corrections that the report lists" * bool(corrected)
            self._findings.checked.append(
                f"{counted(read, 'input record')} against {files}, read again{edits}."
            )
        if typed:
            self._findings.not_checked.append(
                f"The source of {counted(typed, 'input record')} typed in, with no file."
            )


def _read_rows(archive: Archive, file: Record) -> Rows:
    """Raises FatigueError if the file cannot be read as it was imported."""
    profile = file["options"].get("profile")
    if isinstance(profile, str) and profile not in bundled_profiles():
        # Any other text would be taken for the path of a file on this machine.
        raise FatigueError(f"this version has no import profile {shown(profile)}")
    with TemporaryDirectory(prefix="fatiguedb-") as folder:
        path = Path(folder, "file")
        with path.open("wb") as stream:
            stream.writelines(archive.chunks(file_member(file)))
        reading = read_file(path, ImportOptions.from_json(file["options"]), file["name"])
    if reading.problems:
        raise FatigueError(str(reading.problems[0]))
    rows: Rows = defaultdict(list)
    for row in reading.rows:
        rows[row.kind, row.sheet, row.row].append(check_record(row.kind, row.values)[0])
    return rows


def _disagreement(record: Record, rows: Rows, corrections: Sequence[Record]) -> str:
    """How a record differs from its row beyond what the corrections account for; empty if it does not."""
    candidates = rows.get((record["kind"], record["source_sheet"], record["source_row"]))
    if not candidates:
        return "the file has no such row"
    return min((first_few(_differences(record, row, corrections)) for row in candidates), key=len)


def _differences(record: Record, row: Record, corrections: Sequence[Record]) -> Iterator[str]:
    kind = record["kind"]
    own = [edit for edit in corrections if edit["record"] == reference(record)]
    for name in stored_fields(kind):
        if name in _NO_BEARING:
            continue
        expected = row.get(name)
        if name in RECORD_TABLES[kind].c and name not in _OF_SERIES:
            for edit in own:
                if edit["field"] == name and _SAME.agree(edit["old"], expected):
                    expected = edit["new"]
        elif expected is None or _is_accounted_for(record, name, own, corrections):
            continue
        if not _SAME.agree(record[name], expected):
            yield f"{name} is {shown(record[name])}, not {shown(expected)}"


def _is_accounted_for(
    record: Record, name: str, own: Sequence[Record], corrections: Sequence[Record]
) -> bool:
    """For a name, or a field that a record takes from its series, profile or material."""
    if record["kind"] == "tensile" and record["series"] is None and name in _OF_SERIES:
        return True
    if any(edit["field"].endswith("_id") for edit in own):
        return True
    fields = (name, "name") if name in _NAMES else (name,)
    return any(
        edit["field"] == f"{name}_id" or (edit["field"] in fields and edit["new"] == record[name])
        for edit in corrections
    )


def _series_disagreements(inputs: Inputs) -> Iterator[str]:
    """A series is described again in each of its records, and only those can be held against a file."""
    described = {record["name"]: record for record in inputs.of_kind("series")}
    for record in inputs.records:
        if record["kind"] in KINDS and record["series"] is not None:
            first = described.setdefault(record["series"], record)
            for name in _OF_SERIES:
                # A limit may have a loading of its own where its series has none.
                if first[name] != record[name] and not (
                    name == "loading" and None in (first[name], record[name])
                ):
                    yield f"{reference(first)} and {reference(record)} disagree on the {name} of their series"
