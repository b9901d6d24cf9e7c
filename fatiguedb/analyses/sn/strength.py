"""What other analyses read from a stored S–N fit. All of it comes from the result, not from the inputs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fatiguedb.analyses.results import Basis, Result, Role
from fatiguedb.errors import FitError

# A limit is established by this many specimens within this share of it.
NEAR_COUNT = 3
NEAR_SHARE = 0.05
# Run-outs overshoot or fall short of their base by a little.
BASE_TOLERANCE = 0.05


@dataclass(frozen=True)
class Strength:
    """A median strength in MPa. `cycles` is None for the endurance limit.

    `log_error` is the standard error of ln amplitude, with `dof` degrees of freedom.
    """

    amplitude: float
    mean: float
    cycles: float | None
    log_error: float
    dof: int
    warnings: tuple[str, ...] = ()


def strength_at(fit: Basis, cycles: float | None) -> Strength:
    """The median strength at a life, or the endurance limit. Raises FitError where the model has none."""
    result = fit.result
    if cycles is not None and not 0 < cycles < math.inf:
        raise FitError(f"A life of {cycles:g} cycles is not possible. Give a positive number.")
    if on_limit(result, cycles):
        limit = result.details["limit"]
        amplitude, error, dof = limit["amplitude"], limit["log_error"], limit["dof"]
        warnings = thin_limit_warnings(amplitude, result.details["amplitudes"])
    elif cycles is None:
        raise FitError(
            f"Fit {fit.id} is a Basquin line, which has no endurance limit. Name a life with --cycles, "
            "or fit a series with run-outs by --model knee."
        )
    elif result.model == "staircase":
        raise FitError(
            f"Fit {fit.id} is a staircase, which gives the strength at {base_cycles(fit):g} cycles only. "
            "For a shorter life, test at higher levels and fit --model knee or basquin."
        )
    else:
        on_curve = _on_random_limit_curve if result.model == "random-limit" else _on_line
        amplitude, error, dof = on_curve(result, cycles)
        warnings = []
    if cycles is not None:
        warnings += life_warnings(result, cycles)
    return Strength(amplitude, mean_at(result, amplitude), cycles, error, dof, tuple(warnings))


def fully_reversed(fit: Basis) -> bool:
    return mean_at(fit.result, 1.0) == 0


def base_cycles(fit: Basis) -> float | None:
    """The run-out life at which the limit holds; None for a series with no run-outs."""
    base: float | None = fit.result.details["base_cycles"]
    return base


def life_range(fit: Basis) -> tuple[float, float]:
    """The shortest and the longest life of the failures."""
    least, most = fit.result.details["life_range"]
    return least, most


def slope(fit: Basis) -> tuple[float, float, int] | None:
    """k, its standard error and their degrees of freedom; None where no straight line's slope was fitted."""
    line = fit.result.details.get("line")
    if line is None or fit.result.parameters["k"].fixed:
        return None
    return line["k"], math.sqrt(line["covariance"][1][1]), line["dof"]


def role_of(fit: Basis) -> Role:
    """Whether the curve rests on calibration points, or on validation points and may only judge models."""
    role: Role = fit.result.details["role"]
    return role


def mean_at(result: Result, amplitude: float) -> float:
    """The series' mean stress at an amplitude: constant, or in proportion where it was run at one ratio."""
    return float(result.details["mean"] + result.details["mean_per_amplitude"] * amplitude)


def on_limit(result: Result, cycles: float | None) -> bool:
    """Whether the median strength at this life is the fatigue limit."""
    if cycles is None or result.model == "basquin":
        return result.model != "basquin"
    if result.model == "staircase":
        return bool(cycles >= (1 - BASE_TOLERANCE) * result.details["base_cycles"])
    return result.model == "knee" and cycles >= result.parameters["nd"].value


def thin_limit_warnings(limit: float, amplitudes: list[float]) -> list[str]:
    near = sum(abs(amplitude / limit - 1) <= NEAR_SHARE + 1e-9 for amplitude in amplitudes)
    if near >= NEAR_COUNT:
        return []
    return [
        f"The fatigue limit of {limit:.4g} MPa is not established: that takes {NEAR_COUNT} specimens within "
        f"0.95–1.05 of it, and the series has {near}. Test more at that level."
    ]


def life_warnings(result: Result, cycles: float) -> list[str]:
    """Warns of a life outside what the series covers."""
    least, most = result.details["life_range"]
    most = max(most, result.details["base_cycles"] or 0)
    if least <= cycles * (1 + BASE_TOLERANCE) and cycles <= most * (1 + BASE_TOLERANCE):
        return []
    return [f"{cycles:.3g} cycles is an extrapolation: the tests cover {least:.3g} to {most:.3g} cycles."]


def _on_line(result: Result, cycles: float) -> tuple[float, float, int]:
    line: dict[str, Any] = result.details["line"]
    log_amplitude = (line["a"] - math.log10(cycles)) / line["k"]
    if not -3 < log_amplitude < 5:
        raise FitError(
            f"The line gives no credible strength at {cycles:g} cycles. Ask within the tested lives."
        )
    row = np.array([1, -log_amplitude])
    error = math.log(10) * math.sqrt(max(row @ np.array(line["covariance"]) @ row, 0)) / line["k"]
    return 10**log_amplitude, error, line["dof"]


def _on_random_limit_curve(result: Result, cycles: float) -> tuple[float, float, int]:
    raise FitError("The random-limit model gives no strength at a finite life.")
