"""One censored S–N line through tests at several mean stresses, fitted with the mean-stress constant.

log₁₀N = a − k log₁₀σeq + s z, where the equivalent amplitude σeq depends on the constant.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fatiguedb.errors import FitError
from fatiguedb.fitting.censored import CensoredFit, fit_censored
from fatiguedb.fitting.profile import Flags, Floats, Interval, profile_interval

# σeq from amplitudes, means and the constant, which is None for a law that has none.
Equivalent = Callable[[Floats, Floats, float | None], Floats]

_GRID = 15
_STEP = 1e-6


@dataclass(frozen=True)
class Points:
    amplitude: Floats
    mean: Floats
    cycles: Floats
    runout: Flags

    def where(self, chosen: Flags) -> "Points":
        return Points(self.amplitude[chosen], self.mean[chosen], self.cycles[chosen], self.runout[chosen])


@dataclass(frozen=True)
class Curve:
    """The line at one `value` of the constant, which is `free` if it was fitted."""

    equivalent: Equivalent
    points: Points
    value: float | None
    free: bool = False

    def rows(self, amplitude: ArrayLike, mean: ArrayLike) -> Floats:
        """Design rows for a and k and, if the constant is free, for a small change in it."""
        cycle = np.array(amplitude, dtype=float, ndmin=1), np.array(mean, dtype=float, ndmin=1)
        log_stress = np.log10(self.equivalent(*cycle, self.value))
        columns = [np.ones_like(log_stress), -log_stress]
        if self.free and self.value:
            nearby = np.log10(self.equivalent(*cycle, self.value * (1 - _STEP)))
            columns.append((nearby - log_stress) / (_STEP * self.value))
        return np.column_stack(columns)

    def fit(self, extra: Floats | None = None) -> CensoredFit:
        """The coefficients are a, k and, if free, k times the change: 0 at the maximum of the likelihood.

        That last column carries the constant's uncertainty into a, k and every prediction.
        """
        design = self.rows(self.points.amplitude, self.points.mean)
        if extra is not None:
            design = np.column_stack([design, extra])
        return fit_censored(design, np.log10(self.points.cycles), self.points.runout)


def best_constant(equivalent: Equivalent, points: Points, bounds: tuple[float, float]) -> float | None:
    """The constant of greatest likelihood, or None where that lies on one of its `bounds`."""
    from scipy.optimize import minimize_scalar

    profile = _profile(equivalent, points)
    low, high = bounds
    # The profile may have more than one peak, so a grid finds the right one first.
    grid = np.array([low, *np.geomspace(max(low, 0.01), high, _GRID)[1:]])
    heights = [profile(float(value)) for value in grid]
    peak = int(np.argmax(heights))
    found = minimize_scalar(
        lambda value: -profile(value),
        bounds=(grid[max(peak - 1, 0)], grid[min(peak + 1, _GRID - 1)]),
        method="bounded",
        options={"xatol": 1e-9},
    )
    if not found.success:
        raise FitError("The search for the mean-stress constant did not converge. Check for wrong entries.")
    return float(found.x) if -found.fun > max(heights[0], heights[-1]) + 1e-6 else None


def constant_interval(curve: Curve, line: CensoredFit, bounds: tuple[float, float]) -> Interval:
    """The 95 % profile-likelihood interval of a free constant."""
    assert curve.value is not None
    error = math.sqrt(line.covariance[2, 2]) / line.coefficients[1]
    profile = _profile(curve.equivalent, curve.points)
    return profile_interval(profile, curve.value, error, least=bounds[0], most=bounds[1])


def improves(curve: Curve, line: CensoredFit, extra: Floats, level: float) -> bool:
    """Whether one more design column fits significantly better; False where the tests cannot tell."""
    from scipy.special import fdtrc

    try:
        wider = curve.fit(extra)
    except FitError:
        return False
    # The likelihood ratio as an F statistic, which is exact with no run-outs.
    failures = wider.dof + len(wider.coefficients)
    ratio = math.expm1(2 * max(wider.log_likelihood - line.log_likelihood, 0) / failures)
    return bool(fdtrc(1, wider.dof, ratio * wider.dof) < level)


def _profile(equivalent: Equivalent, points: Points) -> Callable[[float], float]:
    def profile(value: float) -> float:
        line = Curve(equivalent, points, value).fit()
        if line.coefficients[1] > 0:
            return line.log_likelihood
        # Life may not rise with stress; the best line that obeys this is flat.
        return fit_censored(
            np.ones((len(points.cycles), 1)), np.log10(points.cycles), points.runout
        ).log_likelihood

    return profile
