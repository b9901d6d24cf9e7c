import pytest

from fatiguedb import FatigueError, Lab
from tests.support import EXAMPLES, add_point

LISTS = ("materials", "series", "specimens", "files", "limits", "tensile", "sn", "fits", "reports")


def contents(lab):
    return [lab.records(kind) for kind in LISTS] + [lab.log()]


def fill(lab):
    lab.import_files([EXAMPLES / "steel20_limits.csv", EXAMPLES / "tensile.csv"])
    add_point(lab, series="rolled", reference_series="plain")
    lab.fit("residual", material="Steel 20")
    lab.edit("limits", 2, amplitude=156, reason="typo")
    lab.recalibrate()


def test_a_backup_is_whole_and_never_overwrites(any_lab, tmp_path):
    fill(any_lab)
    any_lab.backup(tmp_path / "copy.db")
    with Lab(tmp_path / "copy.db") as copy:
        assert contents(copy) == contents(any_lab)
        assert copy.check() == any_lab.check()
    with pytest.raises(FatigueError, match="already exists"):
        any_lab.backup(tmp_path / "copy.db")


def test_a_copy_to_postgres_is_whole_and_can_be_written_to(lab, postgres_url, run):
    fill(lab)
    run("copy", postgres_url)
    with Lab(postgres_url) as shared:
        assert contents(shared) == contents(lab)
        assert shared.status().stale == []
        assert add_point(shared)["id"] == 2
        assert shared.check().faults == []
    assert "already holds a database" in run("copy", postgres_url, code=1).output


def test_upgrading_a_current_database_does_nothing(lab, tmp_path):
    add_point(lab)
    assert lab.upgrade() is None
    assert len(list(tmp_path.iterdir())) == 1
