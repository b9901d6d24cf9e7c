"""Adds a database and a bundle of this version to the folder: `python -m tests.frozen.freeze`.

Run it for each release that changes the schema or the bundle. The files of a released version never change.
"""

import gzip
from pathlib import Path
from tempfile import TemporaryDirectory

from fatiguedb import Lab
from fatiguedb.version import __version__
from tests.frozen.contents import FITS, SHEETS

FOLDER = Path(__file__).parent


def freeze():
    with TemporaryDirectory() as folder, Lab(Path(folder, "fatigue.db"), user="frozen") as lab:
        lab.import_files(SHEETS)
        lab.add("tensile", material="Synthetic cast alloy", uts=1000, origin="synthetic")
        lab.edit("sn", 1, cycles=87300, reason="digit slipped")
        lab.exclude("sn", 2, reason="broke in the grip")
        for request in FITS:
            lab.fit(**request)
        lab.approve(lab.report().id, by="A. Koval").write(FOLDER / f"{__version__}.zip")
        content = Path(folder, "fatigue.db").read_bytes()
    (FOLDER / f"{__version__}.db.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    freeze()
