import json
import os

import pytest
from click.testing import CliRunner
from hypothesis import settings

settings.register_profile("quick", max_examples=60, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

# Small matrices gain nothing from BLAS threads, and parallel test workers would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def lab(tmp_path):
    """An empty lab on the SQLite file that `run` uses."""
    import fatiguedb

    with fatiguedb.Lab(tmp_path / "fatigue.db", user="tester") as opened:
        yield opened


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in an empty folder and checks its exit code. With --json, returns the parsed value."""
    from fatiguedb.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FATIGUEDB_DB", raising=False)

    def invoke(*arguments, code=0):
        result = CliRunner().invoke(main, [str(word) for word in arguments], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return json.loads(result.stdout) if "--json" in arguments and code in (0, 3) else result

    return invoke
