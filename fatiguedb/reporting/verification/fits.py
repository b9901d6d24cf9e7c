"""Runs a bundle's fits again, and holds the report's numbers and verdicts against them."""

from collections import Counter
from collections.abc import Callable

from fatiguedb.analyses.results import Basis, Fit, origins_of
from fatiguedb.analyses.runner import compute_result, software_versions
from fatiguedb.analyses.stored import basis_of, input_hash
from fatiguedb.analyses.verdict import Criteria
from fatiguedb.errors import FatigueError
from fatiguedb.fields import Record
from fatiguedb.formatting import counted
from fatiguedb.reporting.bundle import fit_member
from fatiguedb.reporting.document import all_entries, as_json, fit_entry, overall_verdict, verdict_row
from fatiguedb.reporting.software import report_software
from fatiguedb.reporting.verification.archive import Archive
from fatiguedb.reporting.verification.differences import Comparer
from fatiguedb.reporting.verification.findings import Fault, Findings
from fatiguedb.reporting.verification.sources import LabFiles
from fatiguedb.reporting.wording import named_fits

# Other versions of the libraries stop their searches at slightly different points.
_SAME_SOFTWARE = Comparer(tolerance=1e-6, exact=True)
_OTHER_SOFTWARE = Comparer(tolerance=1e-4, exact=False)

_WORKINGS = ("statistics", "details")


def check_fits(
    archive: Archive, document: Record, findings: Findings, progress: Callable[[int, int], None] | None
) -> None:
    ours = document["software"] == report_software()
    criteria = Criteria(**document["criteria"])
    verdicts = _checked_verdicts(document, findings)
    files = LabFiles(archive, document["files"], findings, ours)
    entries = sorted(all_entries(document), key=lambda entry: entry["id"])
    bases: dict[int, Basis] = {}
    runs: Counter[Comparer] = Counter()
    reworked = []
    for done, entry in enumerate(entries, 1):
        with findings.checking(f"Fit {entry['id']}"):
            fit = archive.fit(entry)
            _check_inputs(fit, bases, findings)
            bases[fit.id] = basis_of(fit)
            files.check(fit, entry["corrections"])
            _check_entry(fit, entry, verdicts.get(fit.id), criteria, Comparer(1e-9, ours), findings)
            comparer = _SAME_SOFTWARE if ours and fit.software == software_versions() else _OTHER_SOFTWARE
            runs[comparer] += 1
            if not _check_result(fit, comparer, findings):
                reworked.append(fit.id)
        if progress:
            progress(done, len(entries))
    files.sum_up()
    for comparer, count in runs.items():
        findings.checked.append(
            f"{counted(count, 'fit')}, run again, to a relative tolerance of {comparer.tolerance:g}."
        )
    findings.checked.append("The report's numbers and verdicts against those results and its criteria.")
    if _OTHER_SOFTWARE in runs:
        findings.not_checked.append("The wording of warnings and notes in fits that other software made.")
    if reworked:
        findings.not_checked.append(
            f"The statistics and working values of {named_fits(reworked)}, which differ in this software."
        )


def _checked_verdicts(document: Record, findings: Findings) -> dict[int, Record]:
    rows = document["verdicts"]
    if [row["fit"] for row in rows] != [entry["id"] for entry in document["fits"]]:
        raise Fault("report.json does not give one verdict for each of its fits.")
    if (stated := document["verdict"]) != (due := overall_verdict(rows)):
        findings.faults.append(f"report.json gives the verdict {stated!r}, and its fits give {due!r}.")
    return {row["fit"]: row for row in rows}


def _check_inputs(fit: Fit, bases: dict[int, Basis], findings: Findings) -> None:
    name = fit_member(fit.id, "inputs")
    if input_hash(fit.inputs) != fit.input_hash:
        findings.faults.append(f"{name} was altered: it no longer gives the input hash of fit {fit.id}.")
    if origins_of(*fit.inputs.records, *fit.inputs.fits) != fit.origins:
        findings.faults.append(f"report.json misstates the origins of the data in {name}.")
    for basis in fit.inputs.fits:
        if bases.get(basis.id) != basis:
            findings.faults.append(f"{name} holds a fit {basis.id} that is not the bundle's fit {basis.id}.")


def _check_entry(
    fit: Fit,
    entry: Record,
    verdict: Record | None,
    criteria: Criteria,
    comparer: Comparer,
    findings: Findings,
) -> None:
    found = as_json(fit_entry(fit, criteria, verdict is not None))
    stated = {name: value for name, value in entry.items() if name in found}
    findings.differ(
        f"report.json disagrees with the files of fit {fit.id}", comparer.differences(stated, found)
    )
    if verdict is not None:
        found = as_json(verdict_row(fit, criteria, bool(entry["stale"])))
        preamble = f"The verdict on fit {fit.id} in report.json does not follow from its results"
        findings.differ(preamble, comparer.differences(verdict, found))


def _check_result(fit: Fit, comparer: Comparer, findings: Findings) -> bool:
    """False if the working values differ, which other software is allowed."""
    try:
        stated, found = as_json(fit.result), as_json(compute_result(fit.inputs, fit.request))
    except FatigueError as error:
        raise Fault(f"Fit {fit.id} is refused when it is run again: {error}") from None
    set_aside = () if comparer.exact else _WORKINGS
    workings = [{name: result.pop(name) for name in set_aside} for result in (stated, found)]
    preamble = (
        f"The result of fit {fit.id} ({fit_member(fit.id, 'result')}) is not what running it again gives"
    )
    findings.differ(preamble, comparer.differences(stated, found))
    return not any(comparer.differences(workings[0], workings[1]))
