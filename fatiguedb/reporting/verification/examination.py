"""The checks of `verify`, from the manifest down to the lab files and up again to the PDF."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from fatiguedb.analyses.results import Basis, Fit, origins_of, reference
from fatiguedb.analyses.runner import compute_result, software_versions
from fatiguedb.analyses.stored import basis_of, input_hash, to_json
from fatiguedb.analyses.verdict import Criteria
from fatiguedb.errors import FatigueError
from fatiguedb.fields import KINDS, Record
from fatiguedb.formatting import counted
from fatiguedb.reporting import document as documents
from fatiguedb.reporting.bundle import MANIFEST, file_member, fit_member, software_of
from fatiguedb.reporting.software import report_software
from fatiguedb.reporting.verification import pages, sources
from fatiguedb.reporting.verification.archive import Archive, Fault
from fatiguedb.reporting.verification.differences import Comparer, first_few
from fatiguedb.reporting.wording import named_fits

# Relative. Other versions of the libraries stop their searches at slightly different points.
SAME_SOFTWARE_TOLERANCE = 1e-6
OTHER_SOFTWARE_TOLERANCE = 1e-4

_IDENTITY = ("number", "revision", "status", "verdict", "approved_by", "audit")
_WORKINGS = ("statistics", "details")


@dataclass(frozen=True)
class Verification:
    """`faults` name what was altered; `checked` and `not_checked` say how far a clean result reaches.

    `report` is what the bundle says it is: number, revision, status, verdict, approver and audit head, with
    the `json_sha256` that the issuing lab can confirm.
    """

    faults: tuple[str, ...]
    checked: tuple[str, ...]
    not_checked: tuple[str, ...]
    report: Record

    @property
    def ok(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok


class Examination:
    def __init__(self, archive: Archive, progress: Callable[[int, int], None] | None) -> None:
        self._archive, self._progress = archive, progress
        self._faults: list[str] = []
        self._checked: list[str] = []
        self._not_checked: list[str] = []
        self._identity: Record = {}
        self._hashes: dict[str, str] = {}
        self._rows: dict[int, sources.Rows] = {}
        self._records: dict[str, set[str]] = {"read": set(), "corrected": set(), "typed": set()}
        self._tolerances: Counter[float] = Counter()
        self._reworked: list[int] = []

    def run(self) -> Verification:
        with self._checking(MANIFEST):
            self._check_manifest()
        with self._checking("report.json"):
            self._check_report(self._archive.json("report.json"))
        self._not_checked.append(
            "Who issued the bundle: it is not signed. The lab can confirm the SHA-256 of report.json."
        )
        checked = () if self._faults else tuple(self._checked)
        return Verification(
            tuple(dict.fromkeys(self._faults)), checked, tuple(self._not_checked), self._identity
        )

    @contextmanager
    def _checking(self, item: str) -> Iterator[None]:
        """An altered item can break the code that reads it in any way at all, and that is a finding."""
        try:
            yield
        except Fault as fault:
            self._faults.append(str(fault))
        except (OSError, ImportError):
            raise
        except Exception as error:
            if isinstance(error, FatigueError) and item == MANIFEST:
                raise
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
            self._faults.append(f"{item} is not as fatiguedb writes it, and could not be checked ({cause}).")

    def _differ(self, preamble: str, differences: Iterator[str]) -> None:
        if found := first_few(differences):
            self._faults.append(f"{preamble}: {found}.")

    def _check_manifest(self) -> None:
        for name in self._archive.members.keys() - {MANIFEST}:
            with self._checking(name):
                self._hashes[name] = self._archive.sha256(name)
        listed = self._archive.manifest()
        for name in sorted(listed.keys() | self._hashes.keys()):
            if name not in self._archive.members:
                self._faults.append(f"{name} is missing.")
            elif name not in listed:
                self._faults.append(f"{name} was added: the manifest does not list it.")
            elif self._hashes.get(name, listed[name]) != listed[name]:
                self._faults.append(f"{name} was altered: its hash is not the one in the manifest.")
        self._checked.append(f"The hashes of {counted(len(listed), 'member')}.")

    def _check_members(self, document: Record) -> None:
        """report.json names every other member with its hash, so a recomputed manifest hides nothing."""
        expected = {file_member(file): file["sha256"] for file in document["files"]}
        for entry in documents.all_entries(document):
            expected |= {
                fit_member(entry["id"], part): entry["evidence"][part] for part in documents.EVIDENCE
            }
        if "logo" in document["assets"]:
            expected["logo"] = document["assets"]["logo"]
        for name, digest in expected.items():
            if name not in self._archive.members:
                self._faults.append(f"{name} is missing.")
            elif self._hashes.get(name, digest) != digest:
                self._faults.append(f"{name} was altered: its hash is not the one in report.json.")
        for name in sorted(
            self._hashes.keys() - expected.keys() - {"report.json", "report.pdf", "software.json"}
        ):
            self._faults.append(f"{name} was added: it is no part of the report.")
        with self._checking("software.json"):
            differences = Comparer(0, exact=True).differences(
                self._archive.json("software.json"), software_of(document)
            )
            self._differ("software.json disagrees with report.json", differences)

    def _check_report(self, document: Record) -> None:
        self._identity = {name: document[name] for name in _IDENTITY} | {
            "json_sha256": self._hashes["report.json"]
        }
        self._check_members(document)
        for file in document["files"]:
            with self._checking(file_member(file)):
                self._read_file(document, file)
        entries = {entry["id"]: entry for entry in documents.all_entries(document)}
        verdicts = {row["fit"]: row for row in document["verdicts"]}
        if [row["fit"] for row in document["verdicts"]] != [entry["id"] for entry in document["fits"]]:
            raise Fault("report.json does not give one verdict for each of its fits.")
        if document["verdict"] != (due := documents.overall_verdict(document["verdicts"])):
            self._faults.append(
                f"report.json gives the verdict {document['verdict']!r}, and its fits give {due!r}."
            )
        bases: dict[int, Basis] = {}
        files = {file["id"]: file for file in document["files"]}
        for done, fit_id in enumerate(sorted(entries), 1):
            with self._checking(f"Fit {fit_id}"):
                fit = self._fit_of(entries[fit_id])
                bases[fit_id] = basis_of(fit)
                self._check_inputs(fit, bases)
                self._check_sources(fit, files, entries[fit_id]["corrections"])
                self._check_entry(document, entries[fit_id], verdicts.get(fit_id), fit)
                self._check_result(document, fit)
            if self._progress:
                self._progress(done, len(entries))
        self._sum_up()
        with self._checking("report.pdf"):
            self._check_pdf(document)

    def _fit_of(self, entry: Record) -> Fit:
        evidence = {
            part: self._archive.read(fit_member(entry["id"], part)).decode() for part in documents.EVIDENCE
        }
        return documents.restore_fit(entry, evidence)

    def _read_file(self, document: Record, file: Record) -> None:
        try:
            self._rows[file["id"]] = sources.read_rows(self._archive, file)
        except FatigueError as error:
            if _is_ours(document):
                raise Fault(f"{file_member(file)} cannot be read as it was imported ({error}).") from None
            self._not_checked.append(
                f"The inputs from {file_member(file)}, which this version cannot read ({error})."
            )

    def _check_inputs(self, fit: Fit, bases: dict[int, Basis]) -> None:
        name = fit_member(fit.id, "inputs")
        if input_hash(fit.inputs) != fit.input_hash:
            self._faults.append(f"{name} was altered: it no longer gives the input hash of fit {fit.id}.")
        if origins_of(*fit.inputs.records, *fit.inputs.fits) != fit.origins:
            self._faults.append(f"report.json misstates the origins of the data in {name}.")
        self._differ(f"{name} contradicts itself", sources.series_disagreements(fit.inputs))
        for basis in fit.inputs.fits:
            if bases.get(basis.id) != basis:
                self._faults.append(f"{name} holds a fit {basis.id} that is not the bundle's fit {basis.id}.")

    def _check_sources(self, fit: Fit, files: dict[int, Record], corrections: list[Record]) -> None:
        corrected = {edit["record"] for edit in corrections}
        for record in (record for record in fit.inputs.records if record["kind"] in KINDS):
            name, file = reference(record), files.get(record["source_file_id"])
            subject = f"Input {name} of fit {fit.id} ({fit_member(fit.id, 'inputs')})"
            if record["source_file"] is None:
                self._records["typed"].add(name)
            elif file is None or (file["name"], file["sha256"]) != (
                record["source_file"],
                record["source_sha256"],
            ):
                self._faults.append(
                    f"{subject} comes from a file {record['source_file']!r} that the bundle lacks."
                )
            elif file["id"] in self._rows:
                self._records["read"].add(name)
                self._records["corrected"] |= corrected & {name}
                if found := sources.disagreement(record, self._rows[file["id"]], corrections):
                    row = f", row {record['source_row']}" if record["source_row"] else ""
                    self._faults.append(f"{subject} disagrees with {file_member(file)}{row}: {found}.")

    def _check_entry(self, document: Record, entry: Record, verdict: Record | None, fit: Fit) -> None:
        criteria, comparer = Criteria(**document["criteria"]), Comparer(1e-9, _is_ours(document))
        found = _as_json(documents.fit_entry(fit, criteria, verdict is not None))
        stated = {name: value for name, value in entry.items() if name in found}
        self._differ(
            f"report.json disagrees with the files of fit {fit.id}", comparer.differences(stated, found)
        )
        if verdict is not None:
            found = _as_json(documents.verdict_row(fit, criteria, bool(entry["stale"])))
            self._differ(
                f"The verdict on fit {fit.id} in report.json does not follow from its results",
                comparer.differences(verdict, found),
            )

    def _check_result(self, document: Record, fit: Fit) -> None:
        same = _is_ours(document) and fit.software == software_versions()
        comparer = Comparer(SAME_SOFTWARE_TOLERANCE if same else OTHER_SOFTWARE_TOLERANCE, same)
        try:
            stated, found = _as_json(fit.result), _as_json(compute_result(fit.inputs, fit.request))
        except FatigueError as error:
            raise Fault(f"Fit {fit.id} is refused when it is run again: {error}") from None
        self._tolerances[comparer.tolerance] += 1
        if not same:
            workings = [{name: result.pop(name) for name in _WORKINGS} for result in (stated, found)]
            self._reworked += [fit.id] * any(comparer.differences(*workings))
        preamble = (
            f"The result of fit {fit.id} ({fit_member(fit.id, 'result')}) is not what running it again gives"
        )
        self._differ(preamble, comparer.differences(stated, found))

    def _sum_up(self) -> None:
        read, corrected, typed = (len(self._records[name]) for name in ("read", "corrected", "typed"))
        if read:
            edits = f"; {corrected} of them with the corrections that the report lists" * bool(corrected)
            self._checked.append(
                f"{counted(read, 'input record')} against {counted(len(self._rows), 'lab file')}, read again{edits}."
            )
        if typed:
            self._not_checked.append(
                f"The source of {counted(typed, 'input record')} typed in, with no file."
            )
        for tolerance, count in self._tolerances.items():
            self._checked.append(
                f"{counted(count, 'fit')}, run again, to a relative tolerance of {tolerance:g}."
            )
        self._checked.append("The report's numbers and verdicts against those results and its criteria.")
        if OTHER_SOFTWARE_TOLERANCE in self._tolerances:
            self._not_checked.append("The wording of warnings and notes in fits that other software made.")
        if self._reworked:
            self._not_checked.append(
                f"The statistics and working values of {named_fits(self._reworked)}, which differ in this software."
            )

    def _check_pdf(self, document: Record) -> None:
        pdf = self._archive.read("report.pdf")
        keywords = pages.read_keywords(pdf)
        if keywords.get("report-sha256") != self._hashes["report.json"]:
            raise Fault("report.pdf was not made from this report.json: one of the two was altered.")
        if "pdf" in document["assets"]:
            self._checked.append("That report.pdf names this report.json by its hash.")
            self._not_checked.append(
                "The pages of report.pdf, set from a lab's own template. Read them against report.json."
            )
        elif keywords.get("build") != report_software()["build"]:
            self._differ("report.pdf was altered; it does not print", pages.unprinted(pdf, document))
            self._checked.append(
                "That report.pdf names this report.json by its hash, and prints its verdict, errors and constants."
            )
            self._not_checked.append(
                "The rest of report.pdf: other software set it, so it cannot be set again to the byte."
            )
        elif not self._faults:
            if self._typeset(document) != pdf:
                raise Fault(
                    "report.pdf was altered: setting it again from the bundle's data gives other bytes."
                )
            self._checked.append("report.pdf, set again from the bundle's data: the same to the byte.")

    def _typeset(self, document: Record) -> bytes:
        from fatiguedb.reporting.layout import lay_out
        from fatiguedb.reporting.pdf import render_pdf

        content = self._archive.read("report.json")
        assets = {"logo": self._archive.read("logo")} if "logo" in document["assets"] else {}
        return render_pdf(lay_out(document, content, self._fit_of), content, assets)


def _is_ours(document: Record) -> bool:
    return bool(document["software"] == report_software())


def _as_json(value: object) -> Any:
    return json.loads(to_json(value))
