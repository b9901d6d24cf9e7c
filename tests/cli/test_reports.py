import json
import os
import subprocess
import sys

import pytest

from tests.reporting.support import add_alloy, members_of, write_zip


@pytest.fixture(autouse=True)
def _alloy(lab, tmp_path):
    add_alloy(lab, tmp_path)


def test_a_failed_verdict_is_written_and_exits_with_3(run, tmp_path):
    assert "Of 1 fit, 1 passes." in run("report", "-o", "r.json", "--max-error", 5).output
    assert (
        "worst error 5.00 % exceeds 4.9 %" in run("report", "-o", "r.json", "--max-error", 4.9, code=3).output
    )
    assert json.loads((tmp_path / "r.json").read_bytes())["verdict"] == "fail"
    assert run("report", "--id", 1, "-o", "r.json", "--json")["status"] == "superseded"


def test_not_validated_exits_with_0(run):
    for record in (3, 4):
        run("exclude", "limits", record, "--reason", "scored")
    run("fit", "mean-stress", "--model", "brittle")
    assert "--allow-stale" in run("report", "-o", "r.json", code=1).output
    assert run("report", "--fit", 2, "-o", "r.json", "--json")["verdict"] == "not validated"


def test_from_draft_to_verified_bundle(run, tmp_path):
    draft = run("report", "-o", "r.xlsx", "--json")
    assert run("approve", draft["id"], "--by", "A. Koval", "--json")["status"] == "approved"
    assert "A. Koval" in run("list", "reports").output
    run("report", "--id", draft["id"], "-o", "b.zip")
    trace = run("show", "reports", draft["id"]).output
    assert "limits.csv, row 4" in trace
    (tmp_path / "fatigue.db").unlink()

    output = run("verify", "b.zip").output
    assert "approved by A. Koval" in output
    assert next(line for line in output.splitlines() if "SHA-256 of report.json:" in line) in trace
    members = members_of((tmp_path / "b.zip").read_bytes())
    write_zip(tmp_path / "b.zip", members | {"files/1-limits.csv": b"x"})
    assert "files/1-limits.csv was altered" in run("verify", "b.zip", code=3).output
    assert run("verify", "b.zip", "--json", code=3)["ok"] is False
    assert not (tmp_path / "fatigue.db").exists()


def test_verify_leaves_nothing_behind(lab, tmp_path):
    lab.report(tmp_path / "b.zip")
    (home := tmp_path / "home").mkdir()
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "MPL"))}
    folders = dict.fromkeys(("HOME", "USERPROFILE", "TMPDIR"), str(home))
    command = [sys.executable, "-m", "fatiguedb", "verify", tmp_path / "b.zip"]
    subprocess.run(command, cwd=home, env=kept | folders, check=True, capture_output=True)
    assert list(home.iterdir()) == []


def test_wrong_usage(run):
    assert "-o report.pdf" in run("report", code=2).output
    assert "only -o" in run("report", "--id", 1, "--max-error", 0, "-o", "r.pdf", code=2).output
    assert "no report 7" in run("approve", 7, "--by", "A", code=1).output
