"""What each released version wrote, this one must open, read alike and verify."""

import gzip
from pathlib import Path

import pytest

from fatiguedb import verify
from fatiguedb.store.queries import read_content
from tests.reporting.support import members_of

FOLDER = Path(__file__).parent

pytestmark = pytest.mark.parametrize("version", ["1.0.0"])


@pytest.fixture
def frozen(lab, version):
    lab.database.location.path.write_bytes(gzip.decompress((FOLDER / f"{version}.db.gz").read_bytes()))
    lab.upgrade()
    return lab


def test_the_bundle_verifies(version):
    assert verify(FOLDER / f"{version}.zip").faults == ()


def test_the_database_is_whole_and_its_approved_report_unchanged(frozen, version):
    assert frozen.check().faults == []
    issued, report = members_of((FOLDER / f"{version}.zip").read_bytes()), frozen.get_report(1)
    assert (report.render("pdf"), report.render("json")) == (issued["report.pdf"], issued["report.json"])


def test_its_fits_are_current_and_can_be_reported_again(frozen):
    assert b"digit slipped" in frozen.report(max_error=9).render("html")


def test_its_files_are_known_when_imported_again(frozen, tmp_path):
    for file in frozen.records("files"):
        with frozen.database.read() as connection:
            (tmp_path / file["name"]).write_bytes(b"".join(read_content(connection, file["sha256"])))
        assert frozen.import_files(tmp_path / file["name"], **file["options"]).added == 0
