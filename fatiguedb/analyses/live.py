"""What is shown while results are typed in: the tests so far, their trend, and whether a value strays.

This catches slips of the hand. It is not a fit, and none of it is stored.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from fatiguedb.analyses.exhibits import Axis, Chart, Trace
from fatiguedb.analyses.selection import distinct_temperatures, same_temperature
from fatiguedb.errors import Problem
from fatiguedb.fields import OWN_FIELDS, Field, Record, stored_fields
from fatiguedb.formatting import number
from fatiguedb.store.incoming import IncomingRow
from fatiguedb.store.validation import check_record

# The load and the life of each kind that has a curve.
_CURVES = {"sn": ("amplitude", "cycles"), "creep": ("stress", "time")}
_AXES = {
    "sn": ("cycles", "amplitude"),
    "creep": ("time", "stress"),
    "profiles": ("depth", "stress"),
    "limits": ("mean", "amplitude"),
    "tensile": ("temperature", "uts"),
}

_FEWEST = 3
_MOST_BATCH_ROWS = 500
# A few tests say little of their scatter, so it is pooled with a usual one, in decades of life.
_USUAL_SCATTER, _USUAL_WEIGHT = 0.2, 4
# Doubts under 1 % of honest results, and catches three in four slipped digits after only four tests.
_FAR_DEVIATIONS = 2.9
_FAR_LOAD_FACTOR = 3.0
# Within this factor of the lowest failure, the fatigue limit may explain any long life.
_NEAR_LIMIT = 1.15


@dataclass(frozen=True)
class Trend:
    """The least-squares line of log life on log load through failures; logarithms are decimal."""

    log_load: float
    log_life: float
    slope: float
    scatter: float
    count: int
    spread: float

    def life(self, load: float) -> float:
        # A load far off the line must not overflow.
        return 10 ** max(-30.0, min(30.0, self.log_life + self.slope * (math.log10(load) - self.log_load)))

    def deviations(self, load: float, life: float) -> float:
        """How many standard errors of prediction a life lies above the line."""
        leverage = 1 / self.count + (math.log10(load) - self.log_load) ** 2 / self.spread
        return math.log10(life / self.life(load)) / (self.scatter * math.sqrt(1 + leverage))


def find_trend(kind: str, tests: Sequence[Record]) -> Trend | None:
    """None until three failures show life falling with load."""
    load, life = _CURVES[kind]
    points = [(math.log10(t[load]), math.log10(t[life])) for t in tests if t["outcome"] == "failure"]
    if len(points) < _FEWEST or len({x for x, _ in points}) < 2:
        return None
    x_mean, y_mean = (fmean(values) for values in zip(*points, strict=True))
    spread = sum((x - x_mean) ** 2 for x, _ in points)
    slope = sum((x - x_mean) * (y - y_mean) for x, y in points) / spread
    squares = sum((y - y_mean - slope * (x - x_mean)) ** 2 for x, y in points)
    scatter = math.sqrt((_USUAL_WEIGHT * _USUAL_SCATTER**2 + squares) / (_USUAL_WEIGHT + len(points) - 2))
    return Trend(x_mean, y_mean, slope, scatter, len(points), spread) if slope < 0 else None


def doubts(kind: str, record: Record, stored: Sequence[Record]) -> list[Problem]:
    """Why a checked record deserves a second look, given the `stored` ones of its series or material."""
    peers = _peers(record, stored)
    if kind in _CURVES:
        return list(_curve_doubts(kind, record, peers))
    return list(_OTHER_DOUBTS[kind](record, peers))


def batch_doubts(
    rows: Sequence[IncomingRow], read_stored: Callable[[str, str, str | None], Sequence[Record]]
) -> Iterator[Problem]:
    """The same for a file's rows, each beside the others and `read_stored(kind, material, series)`."""
    places = defaultdict(list)
    for row in rows if len(rows) <= _MOST_BATCH_ROWS else ():
        record = dict.fromkeys(stored_fields(row.kind)) | check_record(row.kind, row.values)[0]
        record["excluded"] = record["exclusion_reason"] is not None
        record["profile"] = _profile_name(record)
        places[row.kind, str(record["material"]), record["series"]].append((row, record))
    for (kind, material, series), members in places.items():
        stored = read_stored(kind, material, series)
        for row, record in members:
            others = [*stored, *(other for _, other in members if other is not record)]
            for doubt in [] if record["excluded"] else doubts(kind, record, others):
                yield replace(doubt, sheet=row.sheet, row=row.row)


def _profile_name(record: Record) -> str | None:
    return record.get("profile") or record.get("specimen") or record.get("series")


def _peers(record: Record, stored: Sequence[Record]) -> list[Record]:
    return [
        other
        for other in stored
        if not other["excluded"] and same_temperature(other["temperature"], record["temperature"])
    ]


def _on_curve(kind: str, record: Record, peers: Sequence[Record]) -> list[Record]:
    """The peers that share a curve with the record: at its mean stress or its ratio, and not overloaded."""
    if kind == "creep":
        return list(peers)
    if not record.get("amplitude") or record.get("preload_cycles"):
        return []
    share = record["mean"] / record["amplitude"]
    return [
        other
        for other in peers
        if other["amplitude"]
        and not other["preload_cycles"]
        and (other["hold_time"] or 0) == (record.get("hold_time") or 0)
        and min(abs(other["mean"] - record["mean"]), abs(other["mean"] - share * other["amplitude"]))
        <= 0.02 * (other["amplitude"] + abs(other["mean"]))
    ]


def _curve_doubts(kind: str, record: Record, peers: Sequence[Record]) -> Iterator[Problem]:
    load, life = (stored_fields(kind)[name] for name in _CURVES[kind])
    if off_scale := list(_outside(load, record, peers, _FAR_LOAD_FACTOR)):
        yield from off_scale
        return
    tests = _on_curve(kind, record, peers)
    if (trend := find_trend(kind, tests)) is None:
        return
    deviations = trend.deviations(record[load.name], record[life.name])
    lowest_failure = min(test[load.name] for test in tests if test["outcome"] == "failure")
    survived = [test[load.name] for test in tests if test["outcome"] == "runout"]
    if record["outcome"] == "runout":
        far = deviations > _FAR_DEVIATIONS and record[load.name] > _NEAR_LIMIT * lowest_failure
    else:
        far = abs(deviations) > _FAR_DEVIATIONS
    if far and not (deviations > 0 and record[load.name] <= max(survived, default=0)):
        expected = trend.life(record[load.name])
        factor = max(expected / record[life.name], record[life.name] / expected)
        unit = life.unit or "cycles"
        yield Problem(
            f"{number(record[life.name])} {unit} is {number(factor, 2)} times "
            f"{'longer' if deviations > 0 else 'shorter'} than the {number(float(f'{expected:.2g}'))} {unit} "
            f"that the {trend.count} failures so far suggest at {number(record[load.name])} MPa",
            "Check the life and the stress.",
            field=life.name,
        )


def _outside(field: Field, record: Record, peers: Sequence[Record], factor: float) -> Iterator[Problem]:
    """Doubts a positive value that lies a `factor` or more beyond all the others."""
    value, known = record.get(field.name), [peer[field.name] for peer in peers if peer[field.name]]
    if value and known and min(known) > 0 and not min(known) / factor < value < max(known) * factor:
        span = " to ".join(dict.fromkeys([number(min(known)), number(max(known))]))
        cause = f"{field.label} of {number(value)} is far from the {span} {field.unit} so far"
        yield Problem(" ".join(cause.split()), "Check the digits and the unit.", field=field.name)


def _limit_doubts(record: Record, peers: Sequence[Record]) -> Iterator[Problem]:
    for name in ("amplitude", "shear_amplitude"):
        yield from _outside(stored_fields("limits")[name], record, peers, _FAR_LOAD_FACTOR)


def _tensile_doubts(record: Record, peers: Sequence[Record]) -> Iterator[Problem]:
    for field in OWN_FIELDS["tensile"]:
        yield from _outside(field, record, peers, 3.0 if field.name == "elongation" else 1.5)


def _profile_doubts(record: Record, peers: Sequence[Record]) -> Iterator[Problem]:
    name = _profile_name(record)
    points = [peer for peer in peers if (peer["profile"], peer["direction"]) == (name, record["direction"])]
    if len(points) < _FEWEST:
        return
    if record["depth"] >= 10 * (deepest := max(point["depth"] for point in points)):
        cause = f"A depth of {number(record['depth'])} mm is far below the {number(deepest)} mm so far"
        yield Problem(cause, "If it is in µm, type that unit after it.", field="depth")
        return
    nearest = min(points, key=lambda point: abs(point["depth"] - record["depth"]))
    if abs(record["stress"] - nearest["stress"]) > 1.2 * max(abs(point["stress"]) for point in points):
        cause = (
            f"{number(record['stress'])} MPa is far from the {number(nearest['stress'])} MPa "
            f"at {number(nearest['depth'])} mm"
        )
        yield Problem(cause, "Check the sign and the digits.", field="stress")


_OTHER_DOUBTS: dict[str, Callable[[Record, Sequence[Record]], Iterator[Problem]]] = {
    "limits": _limit_doubts,
    "tensile": _tensile_doubts,
    "profiles": _profile_doubts,
}


def live_chart(kind: str, stored: Sequence[Record], doubted: Record | None = None) -> Chart | None:
    """The tests, given oldest first; of one series, also the newest one's trend. None if nothing is drawn."""
    x, y = _AXES[kind]
    if kind == "limits" and not any(test["amplitude"] for test in stored):
        x, y = "shear_mean", "shear_amplitude"
    drawn = [test for test in stored if test[y] is not None]
    if not drawn:
        return None

    def coordinates(tests: Sequence[Record]) -> tuple[list[float], list[float]]:
        return [test.get(x) or 0.0 for test in tests], [test[y] for test in tests]

    traces, several = [], len({test["series"] for test in drawn}) > 1
    for group, (label, tests) in enumerate(_grouped(kind, drawn, several).items()):
        ended = [test for test in tests if test.get("outcome") != "runout"]
        survived = [test for test in tests if test.get("outcome") == "runout"]
        if ended:
            traces.append(Trace("points", *coordinates(ended), label, group))
        if survived:
            named = "" if ended and several else f"{label}, run-outs"
            traces.append(Trace("runouts", *coordinates(survived), named, group))
        if kind == "profiles":
            by_depth = sorted(tests, key=lambda test: test[x])
            traces.append(Trace("line", *coordinates(by_depth), "", group))
    if excluded := [test for test in drawn if test["excluded"]]:
        traces.append(Trace("crosses", *coordinates(excluded), _marked("Excluded", excluded)))
    if kind in _CURVES and not several:
        traces += _trend_traces(kind, doubted or drawn[-1], stored)
    if doubted and doubted.get(y) is not None:
        traces.append(Trace("open-points", *coordinates([doubted]), "Not yet added"))
    across, up = (stored_fields(kind)[name] for name in (x, y))
    axes = (Axis(f"{f.label}, {f.unit}".removesuffix(", "), log=kind in _CURVES) for f in (across, up))
    return Chart(f"{up.label} against {across.label.lower()}", next(axes), next(axes), traces)


def _trend_traces(kind: str, newest: Record, stored: Sequence[Record]) -> list[Trace]:
    tests = _on_curve(kind, newest, _peers(newest, stored))
    if (trend := find_trend(kind, tests)) is None:
        return []
    loads = [test[_CURVES[kind][0]] for test in tests if test["outcome"] == "failure"]
    ends = [min(loads), max(loads)]
    return [Trace("guide", [trend.life(load) for load in ends], ends, "Trend, not a fit")]


def _grouped(kind: str, tests: Sequence[Record], by_series: bool) -> dict[str, list[Record]]:
    kept = [test for test in tests if not test["excluded"]]
    temperatures = distinct_temperatures(test["temperature"] for test in kept)
    groups = defaultdict(list)
    for test in kept:
        if kind == "profiles":
            label = f"{test['profile']}, {test['direction']}"
        elif by_series and test["series"]:
            label = test["series"]
        elif kind == "tensile":
            label = "Tensile tests"
        else:
            label = f"{min(temperatures, key=lambda known: abs(known - test['temperature'])):g} °C"
        groups[_marked(label, [test])].append(test)
    return groups


def _marked(label: str, tests: Sequence[Record]) -> str:
    return label + " (synthetic)" * any(test["origin"] == "synthetic" for test in tests)
