"""The fit from raw S–N points: one curve through all of them, by way of the equivalent stress."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fatiguedb.analyses.limits import describe_life, loading_warnings, mean_of, stored_limit, unique
from fatiguedb.analyses.mean_stress.material import (
    Cycle,
    cycle_warnings,
    material_warnings,
    property_origins,
    stored_rule,
    unfitted_rule,
)
from fatiguedb.analyses.mean_stress.models import LAWS, Rule
from fatiguedb.analyses.mean_stress.selecting import Specimens, specimen_warnings, specimens_of
from fatiguedb.analyses.ranking import rank
from fatiguedb.analyses.results import Comparison, Estimate, Inputs, Request, Result, origins_of, reference
from fatiguedb.analyses.sn.points import overstress_warnings
from fatiguedb.errors import FitError, RangeError
from fatiguedb.fields import Record
from fatiguedb.fitting.censored import CensoredFit
from fatiguedb.fitting.equivalent_curve import (
    Curve,
    Points,
    best_constant,
    constant_interval,
    improves,
    line_intervals,
)
from fatiguedb.laws.mean_stress import Floats

_FOLDS = 5
# Means or ratios closer than this share are one setting of the machine.
_SAME_SETTING = 0.05
_LONGEST_LOG_LIFE = 30


@dataclass(frozen=True)
class Line:
    """log₁₀N = a − k log₁₀σeq, with σeq from the `rule`."""

    rule: Rule
    a: float
    k: float

    @classmethod
    def stored(cls, result: Result) -> "Line":
        return cls(stored_rule(result), result.parameters["a"].value, result.parameters["k"].value)

    def log_life(self, amplitude: float, mean: float) -> float:
        return self.a - self.k * math.log10(self.rule.equivalent(amplitude, mean))

    def strength(self, cycles: float) -> float:
        """The fully reversed strength."""
        log_strength = (self.a - math.log10(cycles)) / self.k
        if not -3 < log_strength < 5:
            raise FitError(
                f"The curve gives no credible strength at {cycles:g} cycles. Ask within the tested lives."
            )
        return float(10**log_strength)

    def limit(self, mean: float, cycles: float) -> float:
        return float(self.rule.limit(self.strength(cycles), mean))


class Sample:
    """A fit's inputs, of like specimens only, in an order that does not depend on how they were entered."""

    def __init__(self, inputs: Inputs, request: Request) -> None:
        self.specimens = specimens_of(request, inputs.of_kind("series"))
        tests = [*inputs.of_kind("sn"), *inputs.of_kind("limits")]
        self.unlike = {test["series"] for test in tests if Specimens.of(test) != self.specimens}
        self.tests = sorted(
            (test for test in tests if Specimens.of(test) == self.specimens),
            key=lambda test: (mean_of(test), test["amplitude"], test["cycles"], test.get("outcome", "")),
        )
        self.held_out = [test for test in self.tests if test["role"] == "validation"]
        # With no credit for compression in the law, such tests would lift the curve for all the others.
        self.calibrating = [t for t in self.tests if t["role"] == "calibration" and mean_of(t) >= 0]
        self.compressive = len(self.tests) - len(self.held_out) - len(self.calibrating)
        columns = [(t["amplitude"], mean_of(t), t["cycles"]) for t in self.calibrating]
        amplitude, mean, cycles = np.array(columns, dtype=float).reshape(-1, 3).T
        self.points = Points(
            amplitude, mean, cycles, np.array([is_runout(t) for t in self.calibrating], bool)
        )


def is_runout(test: Record) -> bool:
    return test.get("outcome") == "runout"


def curve_of(rule: Rule, points: Points, free: bool) -> Curve:
    def equivalent(amplitude: Floats, mean: Floats, value: float | None) -> Floats:
        return replace(rule, value=value).equivalent(amplitude, mean)

    return Curve(equivalent, points, rule.value, free)


def fit_points(inputs: Inputs, request: Request) -> Result:
    if "cycles" in request.options:
        raise FitError("--cycles names the life at which limits are paired. One curve covers all lives.")
    sample = Sample(inputs, request)
    warnings = loading_warnings(sample.tests)
    given, notes = unfitted_rule(inputs, request)
    peak = max((test["amplitude"] + mean_of(test) for test in sample.tests), default=0)
    if sample.calibrating and given.properties["uts"] is not None:
        strengths = [test for test in inputs.of_kind("tensile") if test["uts"] is not None]
        warnings += overstress_warnings(Inputs((*sample.tests, *strengths)), "a test", peak)
    line, curve, found = fit_line(given, sample.points)
    rule = line.rule

    parameters = {}
    if (constant := rule.law.constant) and rule.value is not None:
        bounds = constant.bounds(float(sample.points.mean.max()))
        ends = constant_interval(curve, found, bounds) if curve.free else (None, None)
        parameters[constant.name] = Estimate(rule.value, *ends, constant.unit, fixed=not curve.free)
        if curve.free and None in ends:
            warnings.append(
                f"The tests do not bound {constant.symbol} on both sides. Test at a higher mean stress."
            )
    for name, value, interval in zip(
        "aks", (line.a, line.k, found.scale), line_intervals(found), strict=True
    ):
        parameters[name] = Estimate(value, *interval)

    origins = (*origins_of(*sample.calibrating), *property_origins(rule, inputs))
    cycles = [Cycle(test["amplitude"], mean_of(test), test["cycles"]) for test in sample.tests]
    misfits = list(_shape_warnings(curve, found))
    doubts = [*misfits, *material_warnings(rule, inputs, request.temperature)]
    warnings += [
        *_sample_warnings(sample),
        *specimen_warnings(sample.specimens, sample.unlike),
        *doubts,
        *cycle_warnings(rule.properties, cycles),
    ]
    judged = [test for test in sample.held_out if not is_runout(test)]
    notes += [
        "One line, log₁₀N = a − k log₁₀σeq + s·z, is fitted to all the points by maximum likelihood, with "
        "run-outs censored. σeq is the fully reversed amplitude that the model gives for each point.",
        "The ranking is by the error in amplitude at each test's own life, "
        + ("on the validation tests." if judged else "with a fifth of the points held out in turn."),
    ]

    def held_out_errors(model: str) -> list[float]:
        rival = given if model == given.model else Rule(model, given.properties)
        if judged:
            return _stress_errors(fit_line(rival, sample.points)[0], judged)
        errors = []
        for fold in range(_FOLDS):
            kept = np.arange(len(sample.calibrating)) % _FOLDS != fold
            failures = [test for test in sample.calibrating[fold::_FOLDS] if not is_runout(test)]
            errors += _stress_errors(fit_line(rival, sample.points.where(kept))[0], failures)
        return errors

    return Result(
        model=rule.model,
        parameters=parameters,
        statistics={
            "log_likelihood": found.log_likelihood,
            "failures": len(sample.calibrating) - found.censored_count,
            "runouts": found.censored_count,
            "uts": rule.properties["uts"],
        },
        comparisons=tuple(_compare(line, test, origins) for test in (*sample.calibrating, *sample.held_out)),
        warnings=unique(warnings),
        notes=tuple(notes),
        ranking=rank(list(LAWS), held_out_errors),
        details={
            "properties": dict(rule.properties),
            "constants": {rule.model: rule.value},
            "doubts": doubts,
            "misfits": misfits,
        },
    )


def compare_points(line: Line, inputs: Inputs, request: Request, origins: Sequence[str]) -> list[Comparison]:
    """The tests that an earlier line can predict."""
    rows = []
    for test in Sample(inputs, request).tests:
        with suppress(FitError, RangeError):
            rows.append(_compare(line, test, origins))
    return rows


def life_from_log(log_life: float) -> float:
    if not abs(log_life) < _LONGEST_LOG_LIFE:
        raise FitError("The curve gives no credible life at this stress. Check the stress and its unit.")
    return float(10**log_life)


def fit_line(rule: Rule, points: Points) -> tuple[Line, Curve, CensoredFit]:
    constant = rule.law.constant
    free = constant is not None and rule.value is None
    _check_design(points, free)
    rule.check_mean(points.mean)
    if constant is not None and free:
        bounds = constant.bounds(float(points.mean.max()))
        value = best_constant(curve_of(rule, points, False).equivalent, points, bounds)
        if value is None:
            raise FitError(
                f"No {constant.symbol} from {bounds[0]:.4g} to {bounds[1]:.4g} brings the "
                "points onto one falling "
                "curve. Check that a tensile mean shortens the life, that the stresses are amplitudes, and "
                "that the run-out flags are the right way round."
            )
        rule = replace(rule, value=value)
    curve = curve_of(rule, points, free)
    found = curve.fit()
    a, k = (float(coefficient) for coefficient in found.coefficients[:2])
    if k <= 0:
        raise FitError(
            "Life does not fall as the equivalent stress rises. Check the stresses and the run-out flags."
        )
    return Line(rule, a, k), curve, found


def _check_design(points: Points, free: bool) -> None:
    failures = points.where(~points.runout)
    if len(failures.cycles) < 3 + free:
        raise FitError(
            f"One curve needs at least {3 + free} calibration failures with no compressive mean, and there "
            f"are {len(failures.cycles)}. Test more specimens."
        )
    if free and not (_varies(failures.mean) and _varies(failures.mean / failures.amplitude)):
        raise FitError(
            "The failures are all at one mean stress or one stress ratio, which cannot show the effect of "
            "the mean. Add a series at another, or fix the constant with --fix."
        )
    # With one level at each of two settings, any slope fits once the constant is chosen to suit.
    levels: list[tuple[float, float]] = []
    for cycle in zip(failures.amplitude, failures.mean, strict=True):
        if len(levels) < 2 + free and not any(math.dist(cycle, known) < 0.01 * known[0] for known in levels):
            levels.append(cycle)
    if len(levels) < 2 + free:
        raise FitError(
            f"The failures must come from at least {2 + free} different stress cycles. Test at another level."
        )


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > _SAME_SETTING * values.max())


def _compare(line: Line, test: Record, origins: Sequence[str]) -> Comparison:
    mean = mean_of(test)
    if test["kind"] == "limits":
        label = f"σm = {mean:.4g} MPa, {describe_life(test['cycles'])}"
        return stored_limit([test]).against(line.limit(mean, test["cycles"]), test["role"], label, origins)
    return Comparison(
        role=test["role"],
        experimental=test["cycles"],
        predicted=life_from_log(line.log_life(test["amplitude"], mean)),
        quantity="life",
        unit="cycles",
        label=f"σa = {test['amplitude']:.4g} MPa, σm = {mean:.4g} MPa",
        origins=tuple(sorted({*origins, test["origin"]})),
        records=(reference(test),),
        censored=is_runout(test),
    )


def _stress_errors(line: Line, tests: Sequence[Record]) -> list[float]:
    return [100 * (1 - line.limit(mean_of(test), test["cycles"]) / test["amplitude"]) for test in tests]


def _sample_warnings(sample: Sample) -> Iterator[str]:
    if sample.compressive:
        yield f"Calibration points with a compressive mean are left out of the curve: {sample.compressive}."
    if len(sizes := sorted({test["diameter"] for test in sample.tests} - {None})) > 1:
        yield (
            f"The curve pools specimens of {sizes[0]:g} to {sizes[-1]:g} mm, so it ignores their size effect."
        )


def _shape_warnings(curve: Curve, found: CensoredFit) -> Iterator[str]:
    points = curve.points
    log_stress = curve.rows(points.amplitude, points.mean)[:, 1]
    centred = log_stress - log_stress.mean()
    if improves(curve, found, centred * (points.mean > 0), 0.05):
        yield (
            "The S–N slopes with and without a mean stress differ significantly, so one constant "
            "does not hold at all lives."
        )
    if improves(curve, found, centred**2, 0.01):
        yield (
            "The points bend away from one straight line, as they do near a fatigue limit, so its lives are "
            "biased. Fit each series with `fit sn`, and then this analysis with --method limits."
        )
