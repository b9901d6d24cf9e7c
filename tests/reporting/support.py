"""A material whose errors are known by hand, and ways to read and alter what a report writes."""

import hashlib
import io
import json
import zipfile

from pypdf import PdfReader

# Goodman's line from 400 MPa to a strength of 1000 MPa gives 360, 288 and 210 MPa at these means.
LIMITS = """\
specimen,amplitude [MPa],mean [MPa],role
A1,400,0,calibration
A2,360,100,calibration
A3,300,280,validation
A4,200,475,validation
"""


def add_alloy(lab, folder, material="Alloy", limits=LIMITS, model="goodman", **fields):
    path = folder / "limits.csv"
    path.write_text(limits, encoding="utf-8")
    lab.import_files(path, kind="limits", set={"material": material, **fields})
    lab.add("tensile", material=material, uts=1000)
    return lab.fit("mean-stress", material=material, model=model)


def document(report):
    return json.loads(report.render("json"))


def pdf_pages(content):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def write_zip(path, members, *, new_manifest=True):
    if new_manifest:
        hashes = {name: sha256(content) for name, content in members.items() if name != "manifest.json"}
        manifest = json.loads(members["manifest.json"]) | {"sha256": hashes}
        members = members | {"manifest.json": json.dumps(manifest)}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path
