"""A seeded, synthetic archive of a lab's size.

Each material has 20 series of 50 S–N points: four at rising mean stress, a notched reference with five
hardened series that each have a profile, and ten at other temperatures.
"""

import csv
import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fatiguedb import Lab

SERIES_PER_MATERIAL = 20
POINTS_PER_SERIES = 50

_STRENGTH = 1100.0
_BASE_CYCLES = 10_000_000
_LEVELS = (0.96, 0.98, 1.0, 1.02, 1.04, 1.12, 1.2, 1.3, 1.4, 1.5)
_PROFILE = ((0.0, 0.8), (0.05, 1.04), (0.1, 0.96), (0.2, 0.5), (0.3, 0.08))


@dataclass(frozen=True)
class Series:
    material: str
    name: str
    limit: float
    mean: float = 0.0
    temperature: float = 20.0
    loading: str = "axial"
    reference: str = ""
    residual: float = 0.0

    def columns(self) -> dict[str, Any]:
        notched = self.loading == "bending"
        return {
            "material": self.material,
            "series": self.name,
            "origin": "synthetic",
            "temperature [°C]": self.temperature,
            "loading": self.loading,
            "reference_series": self.reference,
            "treatment": "rolled" if self.reference else "",
            "diameter [mm]": 9.4 if notched else "",
            "notch_radius [mm]": 0.3 if notched else "",
        }


def plan_series(count: int) -> Iterator[Series]:
    for index in range(count // SERIES_PER_MATERIAL):
        material, code = f"Synthetic alloy {index + 1}", f"A{index + 1}"
        for mean in (0, 100, 200, 300):
            limit = 300 * 2 / math.pi * math.acos((mean / _STRENGTH) ** 0.8)
            yield Series(material, f"{code} mean {mean}", limit, mean)
        yield Series(material, f"{code} notched", 120, loading="bending")
        for residual in (-150, -250, -350, -450, -550):
            limit = 120 - 0.34 * 0.75 * residual
            name = f"{code} rolled {-residual}"
            yield Series(
                material, name, limit, loading="bending", reference=f"{code} notched", residual=residual
            )
        for temperature in range(50, 550, 50):
            yield Series(material, f"{code} at {temperature}", 300 - temperature / 5, temperature=temperature)


def _point(series: Series, number: int, draws: random.Random) -> dict[str, Any]:
    amplitude = round(series.limit * _LEVELS[number % len(_LEVELS)], 1)
    life = 1.5e6 * (amplitude / series.limit) ** -8 * 10 ** draws.gauss(0, 0.15)
    broke = amplitude > series.limit * 10 ** draws.gauss(0, 0.015) and life < _BASE_CYCLES
    return series.columns() | {
        "kind": "sn",
        "specimen": f"S{number + 1}",
        "amplitude [MPa]": amplitude,
        "mean [MPa]": series.mean,
        "cycles": round(life) if broke else _BASE_CYCLES,
        "outcome": "failure" if broke else "runout",
    }


def _write(path: Path, rows: Iterable[dict[str, Any]]) -> Path:
    remaining = iter(rows)
    first = next(remaining)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(first))
        writer.writeheader()
        writer.writerow(first)
        writer.writerows(remaining)
    return path


def write_points(path: Path, series: int, numbers: range = range(POINTS_PER_SERIES)) -> Path:
    """The S–N points with these numbers, of every series."""
    draws = random.Random(numbers.start)
    return _write(path, (_point(each, number, draws) for each in plan_series(series) for number in numbers))


def write_context(folder: Path, series: int) -> list[Path]:
    """The profiles and tensile tests that the fits need beside the points."""
    planned = list(plan_series(series))
    profiles = (
        each.columns()
        | {
            "kind": "profiles",
            "location": "notch-root",
            "depth [mm]": depth,
            "stress [MPa]": share * each.residual,
        }
        for each in planned
        for depth, share in _PROFILE
        if each.residual
    )
    tensile = (
        {"kind": "tensile", "material": each.material, "origin": "synthetic"}
        | {"uts [MPa]": _STRENGTH, "yield_strength [MPa]": 900, "elongation [%]": 12}
        for each in planned[::SERIES_PER_MATERIAL]
    )
    return [_write(folder / "profiles.csv", profiles), _write(folder / "tensile.csv", tensile)]


def build_archive(folder: Path, series: int = 2000) -> Path:
    """A database with the records and no fits."""
    with Lab(folder / "archive.db") as lab:
        lab.import_files([write_points(folder / "points.csv", series), *write_context(folder, series)])
    return folder / "archive.db"


def fit_archive(database: Path, series: int) -> None:
    """An S–N fit of each series, and on those a mean-stress and a residual-stress fit of each material."""
    planned = list(plan_series(series))
    with Lab(database) as lab:
        for each in planned:
            lab.fit("sn", series=each.name)
        for each in planned[::SERIES_PER_MATERIAL]:
            lab.fit("mean-stress", material=each.material, temperature=20, loading="axial")
            lab.fit("residual", material=each.material)
