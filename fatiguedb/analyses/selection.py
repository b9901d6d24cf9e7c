"""Helpers that every analysis uses to settle its selection."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean

from fatiguedb.analyses.results import Request
from fatiguedb.errors import FitError
from fatiguedb.fields import Record

# Wide enough that 873 K and 600 °C are one temperature.
TEMPERATURE_TOLERANCE = 0.5


def same_temperature(first: float, second: float) -> bool:
    return abs(first - second) <= TEMPERATURE_TOLERANCE


def distinct_temperatures(temperatures: Iterable[float]) -> list[float]:
    """One figure for each group of near-equal temperatures: its roundest member."""
    found: list[float] = []
    for temperature in sorted(set(temperatures), key=lambda value: (abs(value - round(value)), value)):
        if not any(same_temperature(temperature, known) for known in found):
            found.append(temperature)
    return sorted(found)


def settle(request: Request, candidates: Sequence[Record], *names: str, missing: str) -> Request:
    """Fill in each of `names` (material, series, temperature, loading) with the candidates' only value.

    `candidates` are records, or any dicts with those keys. `missing` says which test to run if none is left.
    """
    rows = [row for row in candidates if all(_matches(request, name, row) for name in names)]
    if not rows:
        raise FitError(f"Nothing to fit{describe_selection(request, ' for ')}. {missing}")
    for name in names:
        if getattr(request, name) is not None:
            continue
        found = {row[name] for row in rows} - {None}
        values = distinct_temperatures(found) if name == "temperature" else sorted(found)
        if len(values) > 1:
            shown = [f"{value:g}" if name == "temperature" else f"'{value}'" for value in values[:12]]
            more = f" and {len(values) - len(shown)} more" if len(values) > len(shown) else ""
            raise FitError(
                f"The data{describe_selection(request, ' of ')} hold more than one {name}: "
                f"{', '.join(shown)}{more}. Choose one with --{name}."
            )
        if values:
            request = replace(request, **{name: values[0]})  # type: ignore[arg-type]
            rows = [row for row in rows if _matches(request, name, row)]
    return request


def _matches(request: Request, name: str, row: Record) -> bool:
    wanted = getattr(request, name)
    if wanted is None:
        return True
    return same_temperature(row[name], wanted) if name == "temperature" else bool(row[name] == wanted)


def describe_selection(request: Request, prefix: str = "") -> str:
    """Such as "EP109, series A, 600 °C, axial"."""
    parts = [
        request.material,
        request.series and f"series {request.series}",
        None if request.temperature is None else f"{request.temperature:g} °C",
        request.loading,
    ]
    text = ", ".join(part for part in parts if part)
    return prefix + text if text else ""


def material_property(tensile: Iterable[Record], name: str) -> float | None:
    """The mean of a property over tensile tests, or None where none of them gives it."""
    values = [test[name] for test in tensile if test[name] is not None]
    return fmean(values) if values else None
