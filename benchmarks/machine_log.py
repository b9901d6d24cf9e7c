"""A 200 MB log imported by the command, against a process that only calls pandas.read_csv on it."""

import json
import math
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.harness import Measurement, Run, run_measured, show

LOG_BYTES = 200_000_000
SAMPLES = 32
AREA, MEAN_FORCE, FORCE_AMPLITUDE = 50.0, 6.0, 4.0
REPEATS = 3

_WAVE = [math.sin(2 * math.pi * sample / SAMPLES) for sample in range(SAMPLES)]
_COMMAND = [sys.executable, "-c", "from fatiguedb.cli import main; main()"]


def _wavematrix(cycle: int) -> str:
    header = (
        'Total Time (s),Total Cycles,Elapsed Cycles,Step,"Position(8800 (0,1):Position) (mm)",'
        '"Load(8800 (0,1):Load) (kN)","Strain(8800 (0,1):Strain) (%)"\n'
    )
    rows = (
        f"{(cycle + at / SAMPLES) / 10:.4f},{cycle},{cycle},2,{41.5 + 0.3 * wave + cycle * 1e-6:.8f},"
        f"{MEAN_FORCE + FORCE_AMPLITUDE * wave:.9f},{0.2 * wave + cycle * 1e-7:.9f}\n"
        for at, wave in enumerate(_WAVE)
    )
    return header * (cycle == 1) + "".join(rows)


def _mts(cycle: int) -> str:
    """The header repeats every 1024 rows."""
    header = (
        f"\nData Acquisition\t\t\tTime:\t{cycle / 10}\ts\n"
        "Time\tAxial Displacement\tAxial Force\tAxial Count\ns\tmm\tkN\tsegments\n"
    )
    rows = (
        f"{(cycle + at / SAMPLES) / 10:.4f}\t{0.3 * wave + cycle * 1e-6:.8f}\t"
        f"{MEAN_FORCE + FORCE_AMPLITUDE * wave:.7f}\t{2 * cycle - 2 + 2 * at // SAMPLES}\n"
        for at, wave in enumerate(_WAVE)
    )
    signature = "MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A\n"
    return signature * (cycle == 1) + header * (cycle % 32 == 1) + "".join(rows)


def _write_log(path: Path, text_of_cycle: Callable[[int], str]) -> int:
    cycle = size = 0
    with path.open("w", encoding="ascii", newline="\n") as log:
        while size < LOG_BYTES:
            cycle += 1
            size += log.write(text_of_cycle(cycle))
    return cycle


def _import(log: Path, cycles: int) -> Run:
    """A timed import into a new database, whose record must be the one simulated."""
    database = log.with_suffix(".db")
    settings = ["--set", "material=Synthetic", "--set", f"area={AREA}", "--set", "outcome=failure"]
    run = run_measured([*_COMMAND, "--db", database, "import", log, *settings])
    (record,) = json.loads(run_measured([*_COMMAND, "--db", database, "list", "sn", "--json"]).stdout)
    database.unlink()
    expected = (1000 * FORCE_AMPLITUDE / AREA, 1000 * MEAN_FORCE / AREA, cycles)
    if (record["amplitude"], record["mean"], record["cycles"]) != expected:
        raise RuntimeError(f"The log was reduced to {record}, and not to {expected}.")
    return run


def _compare(name: str, text_of_cycle: Callable[[int], str], arguments: str) -> list[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.txt"
        cycles = _write_log(log, text_of_cycle)
        bare = [
            sys.executable,
            "-c",
            f"import sys, pandas; pandas.read_csv(sys.argv[1]{arguments})",
            str(log),
        ]
        inspect = [*_COMMAND, "inspect", str(log), "--json"]
        rounds = [(run_measured(bare), run_measured(inspect), _import(log, cycles)) for _ in range(REPEATS)]
    theirs, reduced, imported = (min(run.seconds for run in runs) for runs in zip(*rounds, strict=True))
    memory = max(run.megabytes for _, *ours in rounds for run in ours)
    times = {
        f"Reduce a 200 MB {name} log (`inspect`)": reduced,
        "Import it into a new database, and keep it": imported,
    }
    return [
        *(
            Measurement(
                what,
                f"{seconds:.1f} s; `pandas.read_csv` {theirs:.1f} s; ratio {seconds / theirs:.2f}",
                "ratio at most 2",
                seconds <= 2 * theirs,
            )
            for what, seconds in times.items()
        ),
        Measurement("Peak memory of either", f"{memory:.0f} MB", "under 500 MB", memory < 500),
    ]


def measure() -> list[Measurement]:
    """MTS's repeated headers make pandas read its columns as text, so WaveMatrix is the harder test."""
    return [
        *_compare("WaveMatrix", _wavematrix, ""),
        *_compare("MTS 793", _mts, r", sep='\t', skiprows=[0, 1, 2], on_bad_lines='skip'"),
    ]


if __name__ == "__main__":
    show(measure())
