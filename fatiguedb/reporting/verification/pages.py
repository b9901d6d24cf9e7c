"""Holds a bundle's PDF against its data, as closely as this software can."""

import logging
import re
from collections.abc import Iterator
from io import BytesIO

from pypdf import PdfReader

from fatiguedb.fields import Record
from fatiguedb.reporting.document import all_entries
from fatiguedb.reporting.software import report_software
from fatiguedb.reporting.verification.archive import Archive
from fatiguedb.reporting.verification.findings import Fault, Findings
from fatiguedb.reporting.wording import errors, figure

# A damaged PDF is reported as a fault; pypdf's own remarks on it would only be noise.
logging.getLogger("pypdf").addHandler(logging.NullHandler())


def check_pdf(archive: Archive, document: Record, findings: Findings) -> None:
    pdf = archive.read("report.pdf")
    metadata = PdfReader(BytesIO(pdf)).metadata
    keywords = dict(re.findall(r"([\w-]+)=(\w+)", str(metadata and metadata.get("/Keywords"))))
    if keywords.get("report-sha256") != findings.report["json_sha256"]:
        raise Fault("report.pdf was not made from this report.json: one of the two was altered.")
    tied = "That report.pdf names this report.json by its hash"
    if "pdf" in document["assets"]:
        findings.checked.append(f"{tied}.")
        findings.not_checked.append(
            "The pages of report.pdf, set from a lab's own template. Read them against report.json."
        )
    elif keywords.get("build") != report_software()["build"]:
        findings.differ("report.pdf was altered; it does not print", _unprinted(pdf, document))
        findings.checked.append(f"{tied}, and prints its verdict, errors and constants.")
        findings.not_checked.append(
            "The rest of report.pdf: other software set it, so it cannot be set again to the byte."
        )
    elif not findings.faults:
        if _typeset(archive, document) != pdf:
            raise Fault("report.pdf was altered: setting it again from the bundle's data gives other bytes.")
        findings.checked.append("report.pdf, set again from the bundle's data: the same to the byte.")


def _typeset(archive: Archive, document: Record) -> bytes:
    from fatiguedb.reporting.layout import lay_out
    from fatiguedb.reporting.pdf import render_pdf

    content = archive.read("report.json")
    assets = {"logo": archive.read("logo")} if "logo" in document["assets"] else {}
    return render_pdf(lay_out(document, content, archive.fit), content, assets)


def _unprinted(pdf: bytes, document: Record) -> Iterator[str]:
    """What a PDF of format 1 must print, and this one does not."""
    pages = ["".join(page.extract_text().split()) for page in PdfReader(BytesIO(pdf)).pages]
    if document["status"] == "draft" and not all("DRAFT" in page for page in pages):
        yield "DRAFT on every page"
    wanted = {"the verdict": f"Verdict: {document['verdict'].upper()}"}
    for row in document["verdicts"]:
        for which in ("mean", "worst"):
            wanted |= {f"the {which} error {text} of fit {row['fit']}": text for text in errors(row, which)}
    for entry in all_entries(document):
        for name, estimate in entry["parameters"].items():
            wanted[f"{name} = {figure(estimate['value'])} of fit {entry['id']}"] = figure(estimate["value"])
    whole = "".join(pages)
    yield from (what for what, text in wanted.items() if text.replace(" ", "") not in whole)
