"""The stresses, loading and notch under which a limit or an S–N point was found."""

from collections.abc import Iterable
from dataclasses import replace

from fatiguedb.analyses.results import Request
from fatiguedb.analyses.selection import describe_selection, same_temperature, settle
from fatiguedb.analyses.sn.cycle import same_mean
from fatiguedb.errors import FitError
from fatiguedb.fields import Record


def amplitude_of(record: Record) -> float:
    """A torsion limit may be stored as the amplitude or as the shear amplitude."""
    return float(record["amplitude"] or record["shear_amplitude"])


def mean_of(record: Record) -> float:
    """The mean stress of a limit or an S–N point; 0 where it is within a machine's control of that."""
    mean = float(record["mean"] or record.get("shear_mean") or 0)
    return 0.0 if same_mean(amplitude_of(record), mean) else mean


def is_notched(record: Record) -> bool:
    return record["notch_radius"] is not None or (record["kt"] or 1) > 1


def loading_of(record: Record) -> str | None:
    """The loading of the record's series, unless a limit's own stresses show torsion."""
    if not (record.get("shear_amplitude") or record.get("shear_mean")):
        loading: str | None = record["loading"]
        return loading
    return "combined" if record["amplitude"] or record["mean"] else "torsion"


def under_loading(record: Record, loading: str | None) -> bool:
    """An unstated loading, on either side, stands for any but torsion. Combined loading never matches."""
    own = loading_of(record)
    if own is None or loading is None:
        return {own, loading}.isdisjoint({"torsion", "combined"})
    return own == loading != "combined"


def settle_tests(request: Request, tests: Iterable[Record], missing: str) -> Request:
    """Settles material, temperature and loading among records, or series that carry a `temperature`."""
    rows = [
        {**test, "loading": request.loading or loading_of(test)}
        for test in tests
        if under_loading(test, request.loading or loading_of(test))
    ]
    settled = settle(request, rows, "material", "temperature", "loading", missing=missing)
    # Tests that state no loading join any but torsion, which would drop them unseen.
    if settled.loading == "torsion" and any(
        row["loading"] is None
        and row["material"] == settled.material
        and same_temperature(row["temperature"], settled.temperature or 0)
        for row in rows
    ):
        raise FitError(
            f"The data{describe_selection(replace(settled, loading=None), ' of ')} hold torsion tests and "
            "tests that state no loading. Choose --loading torsion, or the others' own, such as bending."
        )
    return settled


def loading_warnings(tests: Iterable[Record]) -> list[str]:
    """Refuses tests under several loadings, and warns where some do not state theirs."""
    loadings = {loading_of(test) for test in tests}
    stated = sorted(loading for loading in loadings if loading)
    if len(stated) > 1:
        raise FitError(
            f"The tests mix {' and '.join(stated)} loading, whose limits differ. Choose one with --loading."
        )
    if stated and None in loadings:
        return [f"Some tests do not state their loading; they are taken as {stated[0]}, like the others."]
    return []
