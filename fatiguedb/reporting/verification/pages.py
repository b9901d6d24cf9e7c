"""Reads a bundle's PDF: the keywords that tie it to its data, and the numbers that it prints."""

import logging
import re
from collections.abc import Iterator
from io import BytesIO

from pypdf import PdfReader

from fatiguedb.fields import Record
from fatiguedb.reporting.document import all_entries
from fatiguedb.reporting.wording import errors, figure

# A damaged PDF is reported as a fault; pypdf's own remarks on it would only be noise.
logging.getLogger("pypdf").addHandler(logging.NullHandler())


def read_keywords(pdf: bytes) -> dict[str, str]:
    metadata = PdfReader(BytesIO(pdf)).metadata
    return dict(re.findall(r"([\w-]+)=(\w+)", str(metadata and metadata.get("/Keywords"))))


def unprinted(pdf: bytes, document: Record) -> Iterator[str]:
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
