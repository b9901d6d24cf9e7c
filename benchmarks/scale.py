"""Time and peak memory of the commands, each in a process of its own, on the archive and on a tenth of it."""

import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.archive import POINTS_PER_SERIES, fit_archive, write_context, write_points
from benchmarks.harness import Measurement, Run, best_time, peer_python, run_measured, show

LARGE, SMALL = 2000, 200
MOST_GROWTH = 12

_MATERIAL = "Synthetic alloy 1"
_NEW_TEST = (f"material={_MATERIAL}", "series=A1 mean 0", "amplitude=400", "mean=0", "outcome=failure")
_ONE_TEST, _FULL = "`recalibrate` after one new test", "`recalibrate`, every fit stale"


def _command(*arguments: str | Path) -> Run:
    return run_measured([sys.executable, "-m", "fatiguedb", *arguments], codes=(0, 3))


def _quickest(*arguments: str | Path) -> Run:
    return min((_command(*arguments) for _ in range(3)), key=lambda run: run.seconds)


def _median_import(folder: Path, series: int) -> Run:
    """Of three, each into a new database. The last one stays as the archive."""
    points, runs = write_points(folder / "points.csv", series), []
    for _ in range(3):
        (folder / "archive.db").unlink(missing_ok=True)
        runs.append(_command("--db", folder / "archive.db", "import", points))
    return sorted(runs, key=lambda run: run.seconds)[1]


def _exercise(folder: Path, series: int) -> dict[str, Run]:
    folder.mkdir()
    database = ("--db", folder / "archive.db")
    runs = {"`import` of the S–N points": _median_import(folder, series)}
    _command(*database, "import", *write_context(folder, series))
    fit_archive(folder / "archive.db", series)
    runs["`list sn`"] = _quickest(*database, "list", "sn")
    runs["`status`, nothing stale"] = _quickest(*database, "status")
    runs["`add`"] = _quickest(*database, "add", "sn", *_NEW_TEST, "cycles=150000", "origin=synthetic")
    runs[_ONE_TEST] = _command(*database, "recalibrate")
    extra = range(POINTS_PER_SERIES + 7, POINTS_PER_SERIES + 8)
    _command(*database, "import", write_points(folder / "more.csv", series, extra))
    runs["`status`, every fit stale"] = _quickest(*database, "status")
    runs[_FULL] = _command(*database, "recalibrate")
    runs["`report` on one material, PDF"] = _command(
        *database, "report", "--material", _MATERIAL, "-o", folder / "r.pdf"
    )
    runs["`report` on every fit, XLSX"] = _command(*database, "report", "-o", folder / "r.xlsx")
    runs["`check`"] = _command(*database, "check")
    return runs


def _figure(run: Run) -> str:
    return f"{run.seconds:.2f} s, {run.megabytes:.0f} MB"


def _compared(name: str, small: Run, large: Run, peer_import: float) -> Measurement:
    growth = large.seconds / small.seconds
    targets = {f"at most {MOST_GROWTH} times": growth <= MOST_GROWTH}
    if name == _ONE_TEST:
        targets = {"about the same: at most 1.25 times": growth <= 1.25}
    elif name == _FULL:
        targets["under 120 s and 1000 MB"] = large.seconds < 120 and large.megabytes < 1000
    elif name.startswith("`status`"):
        targets["under 3 s"] = large.seconds < 3
    elif name.startswith("`import`"):
        targets["under 10 s"] = large.seconds < 10
    elif name.startswith(("`list", "`add")):
        targets = {f"under pyLife's import, {peer_import:.2f} s": large.seconds < peer_import}
    figure = f"{_figure(large)} (a tenth: {_figure(small)}; {growth:.1f} times)"
    return Measurement(name, figure, "; ".join(targets), all(targets.values()))


def measure() -> list[Measurement]:
    peer_import = best_time(lambda: run_measured([peer_python(), "-c", "import pylife.materialdata.woehler"]))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        start_up, demo = _quickest("--help"), _command("demo", folder / "demo")
        small, large = _exercise(folder / "small", SMALL), _exercise(folder / "large", LARGE)
        shutil.rmtree(folder / "large")
        million = _command("--db", folder / "m.db", "import", write_points(folder / "m.csv", 10 * LARGE))
    growth = million.seconds / next(iter(large.values())).seconds
    return [
        Measurement("`--help`", _figure(start_up), "under 0.2 s", start_up.seconds < 0.2),
        Measurement("`demo`, with its PDF", _figure(demo), "under 15 s", demo.seconds < 15),
        *(_compared(task, small[task], large[task], peer_import) for task in large),
        Measurement(
            "`import` of a million S–N points",
            f"{_figure(million)} ({growth:.1f} times the archive's)",
            f"at most {MOST_GROWTH} times",
            growth <= MOST_GROWTH,
        ),
    ]


if __name__ == "__main__":
    show(measure())
