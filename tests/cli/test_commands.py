import os
import subprocess
import sys

import pytest

from fatiguedb.cli import COMMANDS
from tests.support import EXAMPLES, tamper

POINT = (
    "material=C45",
    "series=A",
    "specimen=S1",
    "max=60ksi",
    "ratio=0",
    "cycles=4,12e5",
    "outcome=failure",
)


@pytest.fixture
def papers(run):
    run("import", EXAMPLES / "mean_stress_limits.csv", EXAMPLES / "tensile.csv")
    return run("fit", "mean-stress", "--material", "EP109", "--model", "brittle", "--json")


def test_entry_from_add_to_log(run):
    added = run("--user", "Olena", "add", "sn", *POINT, "--json")
    assert added["amplitude"] == added["mean"] == pytest.approx(206.842718795, rel=1e-11)
    assert run("edit", "sn", 1, "cycles=421000", "--reason", "typo", "--json")["cycles"] == 421000
    assert run("exclude", "sn", 1, "--reason", "grip", "--json")["excluded"] is True
    assert "grip" in run("list", "sn").stdout
    assert run("restore", "sn", 1, "--json")["excluded"] is False
    assert "cycles 412000 → 421000" in run("show", "sn", 1).stdout
    assert [event["action"] for event in run("log", "--json")] == ["add", "edit", "exclude", "restore"]
    assert "Olena" in run("log").stdout


def test_exit_codes(run, lab):
    assert "no database" in run("list", "sn", code=1).stderr
    assert "no such field" in run("add", "sn", *POINT, "colour=red", code=1).stderr
    run("add", "sn", "material", code=2)
    run("list", "bolts", code=2)
    run("add", "sn", *POINT)
    run("edit", "sn", 1, "cycles=5", code=2)
    assert run("check", "--json")["ok"] is True
    tamper(lab, "UPDATE sn_point SET cycles = 5")
    assert run("check", "--json", code=3)["faults"] == ["sn 1 was changed outside fatiguedb."]


def test_the_database_comes_from_the_option_then_the_environment(run, tmp_path, monkeypatch):
    monkeypatch.setenv("FATIGUEDB_DB", "from-env.db")
    run("add", "materials", "name=C45")
    run("--db", "from-option.db", "add", "materials", "name=C45")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["from-env.db", "from-option.db"]


def test_a_fit_as_json(papers, run):
    assert (papers["id"], papers["analysis"], papers["model"]) == (1, "mean-stress", "brittle")
    gamma = papers["parameters"]["gamma"]
    assert (gamma["value"], gamma["lower"], gamma["upper"]) == (pytest.approx(0.56, abs=5e-5), None, None)
    first = next(row for row in papers["comparisons"] if row["role"] == "validation")
    assert [first[name] for name in ("experimental", "predicted", "error_percent")] == pytest.approx(
        [206, 196.99, 4.37], abs=0.005
    )
    assert papers["statistics"]["log_likelihood"] is None
    assert run("list", "fits", "--json") == [papers]


def test_show_traces_a_fit_to_file_and_row(papers, run):
    assert "mean_stress_limits.csv, row 8" in run("show", "fit", 1).stdout


def test_an_option_that_would_be_ignored_is_refused(papers, run):
    assert "cannot predict 'rupture'" in run("predict", "rupture", "--fit", 1, "--stress", 9, code=1).stderr
    assert "not a model" in run("fit", "mean-stress", "--model", "plastic", code=1).stderr
    assert "can fix" in run("fit", "mean-stress", "--fix", "delta=1", code=1).stderr
    assert "does not apply" in run("predict", "limit", "--fit", 1, "--residual-stress", -9, code=1).stderr


def test_status_and_recalibrate(papers, run):
    assert run("status", "--check", "--json")["stale"] == []
    run(
        "add",
        "limits",
        "material=EP109",
        "series=EP109 600 C",
        "temperature=600",
        "mean=300",
        "amplitude=175",
        "cycles=7e6",
    )
    assert run("status", "--check", "--json", code=3)["stale"] == [1]
    assert "added: limits/42" in run("status").stdout
    rehearsal = run("recalibrate", "--dry-run")
    assert "as the old fit predicted them" in rehearsal.stdout
    [refitted] = run("recalibrate", "--json")["refitted"]
    assert (refitted["id"], refitted["supersedes"], refitted["old_verdict"]["status"]) == (2, 1, "pass")
    assert "No fit is stale" in run("recalibrate").stdout


@pytest.mark.parametrize("command", [name for section in COMMANDS.values() for name in section])
def test_every_command_has_help_with_an_example(run, command):
    assert f"  fatiguedb {command}" in run(command, "--help").stdout.replace("--db fatigue.db ", "")


def python(*arguments, **environment):
    return subprocess.run([sys.executable, *arguments], capture_output=True, env=os.environ | environment)


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [
        (["--help"], ["sqlalchemy", "numpy", "rich"]),
        (["list", "sn"], ["numpy", "pandas", "scipy", "alembic", "matplotlib"]),
        (["add", "materials", "name=C60"], ["numpy", "pandas", "scipy", "alembic", "matplotlib"]),
    ],
)
def test_quick_commands_load_no_heavy_library(run, arguments, heavy):
    run("add", "sn", *POINT)
    done = python("-X", "importtime", "-m", "fatiguedb", *arguments)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert done.returncode == 0
    assert "click" in loaded
    assert loaded.isdisjoint(heavy)


def test_a_legacy_console_encoding_does_not_crash(papers):
    done = python("-m", "fatiguedb", "show", "fits", "1", PYTHONIOENCODING="cp1252")
    assert (done.returncode, done.stderr) == (0, b"")


def test_shell_completion(run):
    assert "_FATIGUEDB_COMPLETE" in run("completion", "fish").stdout
    done = python(
        "-m", "fatiguedb", _FATIGUEDB_COMPLETE="bash_complete", COMP_WORDS="fatiguedb fit me", COMP_CWORD="2"
    )
    assert done.stdout.split() == [b"plain,mean-stress"]
