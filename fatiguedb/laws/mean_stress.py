"""Mean-stress laws: the limit amplitude under a mean stress, and the equivalent fully reversed amplitude.

Stresses are in MPa. `strength` is σn, the fully reversed strength at the life in question; `mean` is σm and
`uts` the tensile strength σu. Arguments broadcast as NumPy arrays do.

No law here covers a compressive mean, so none gives credit for one: the limit at σm < 0 is σn.
Each `*_equivalent` function is the inverse of its `*_limit`: it gives σn from an amplitude and a mean.
"""

import numpy as np
from numpy.typing import ArrayLike

from fatiguedb.errors import RangeError
from fatiguedb.laws._bounds import Floats, bounded

__all__ = [
    "brittle_exponent",
    "brittle_limit",
    "ductile_exponent",
    "ductile_limit",
    "gerber_limit",
    "goodman_limit",
    "linear_equivalent",
    "linear_limit",
    "morrow_limit",
    "soderberg_limit",
    "swt_limit",
    "walker_equivalent",
    "walker_limit",
]


def brittle_limit(strength: ArrayLike, mean: ArrayLike, uts: ArrayLike, gamma: float) -> Floats:
    """σa = σn (2/π) arccos((σm/σu)^γ), in MPa.

    From Pelykh, Pogrebnyak, Regul'skii and Romanova, for an elongation of 6 to 20 %. Needs σm < σu and γ > 0,
    and is doubtful above σm = 0.65 σu or below 1e4 cycles.
    """
    fraction = _fraction(mean, uts, "tensile strength")
    return _strength(strength) * np.arccos(fraction ** bounded("The exponent γ", gamma, above=0)) * 2 / np.pi


def ductile_limit(strength: ArrayLike, mean: ArrayLike, uts: ArrayLike, alpha: float) -> Floats:
    """σa = σn cos(π σm / 2σu)^α, in MPa.

    From the same paper as `brittle_limit`, for an elongation of 30 to 45 %, and with the same range.
    """
    fraction = _fraction(mean, uts, "tensile strength")
    return _strength(strength) * np.cos(np.pi * fraction / 2) ** bounded("The exponent α", alpha, above=0)


def brittle_exponent(strength: ArrayLike, amplitude: ArrayLike, mean: ArrayLike, uts: ArrayLike) -> Floats:
    """The γ of `brittle_limit` from one limit `amplitude` (MPa). Needs 0 < σm < σu and 0 < σa < σn."""
    ratio, fraction = _calibration_point(strength, amplitude, mean, uts)
    return np.log(np.cos(np.pi * ratio / 2)) / np.log(fraction)


def ductile_exponent(strength: ArrayLike, amplitude: ArrayLike, mean: ArrayLike, uts: ArrayLike) -> Floats:
    """The α of `ductile_limit` from one limit `amplitude` (MPa). Needs 0 < σm < σu and 0 < σa < σn."""
    ratio, fraction = _calibration_point(strength, amplitude, mean, uts)
    return np.log(ratio) / np.log(np.cos(np.pi * fraction / 2))


def goodman_limit(strength: ArrayLike, mean: ArrayLike, uts: ArrayLike) -> Floats:
    """Goodman's line σa = σn (1 − σm/σu), in MPa. Standard form; needs σm < σu."""
    return _strength(strength) * (1 - _fraction(mean, uts, "tensile strength"))


def gerber_limit(strength: ArrayLike, mean: ArrayLike, uts: ArrayLike) -> Floats:
    """Gerber's parabola σa = σn (1 − (σm/σu)²), in MPa. Standard form; needs σm < σu."""
    return _strength(strength) * (1 - _fraction(mean, uts, "tensile strength") ** 2)


def soderberg_limit(strength: ArrayLike, mean: ArrayLike, yield_strength: ArrayLike) -> Floats:
    """Soderberg's line σa = σn (1 − σm/σy), in MPa. Standard form; needs σm < σy."""
    return _strength(strength) * (1 - _fraction(mean, yield_strength, "yield strength"))


def morrow_limit(strength: ArrayLike, mean: ArrayLike, sigma_f: ArrayLike) -> Floats:
    """Morrow's line σa = σn (1 − σm/σf), in MPa. Standard form; needs σm < σf.

    `sigma_f` (MPa) is the fatigue strength coefficient, or the true fracture strength.
    """
    return _strength(strength) * (1 - _fraction(mean, sigma_f, "coefficient σf"))


def swt_limit(strength: ArrayLike, mean: ArrayLike) -> Floats:
    """The σa at which √(σmax σa) = σn, in MPa: Smith, Watson and Topper's rule in its standard form."""
    return walker_limit(strength, mean, 0.5)


def walker_limit(strength: ArrayLike, mean: ArrayLike, exponent: float) -> Floats:
    """The σa at which σmax^(1−w) σa^w = σn, in MPa: Walker's rule in its standard form. Needs 0 < w ≤ 1."""
    bounded("Walker's exponent", exponent, above=0, most=1)
    strength, tension = np.broadcast_arrays(_strength(strength), _tension(mean))
    with np.errstate(divide="ignore"):
        log_mean = np.log(tension / strength)
    # Newton's method on ln(σa/σn). The equation is convex there, so the steps from σn never overshoot.
    log_ratio = np.zeros_like(log_mean)
    for _ in range(100):
        log_peak = np.logaddexp(log_ratio, log_mean)
        slope = exponent + (1 - exponent) * np.exp(log_ratio - log_peak)
        step = (exponent * log_ratio + (1 - exponent) * log_peak) / slope
        log_ratio = log_ratio - step
        if np.all(np.abs(step) < 1e-13):
            break
    return np.asarray(strength * np.exp(log_ratio))[()]


def walker_equivalent(amplitude: ArrayLike, mean: ArrayLike, exponent: float) -> Floats:
    """σeq = σmax^(1−w) σa^w, in MPa. Needs 0 < w ≤ 1; w = 0.5 is Smith, Watson and Topper's rule."""
    bounded("Walker's exponent", exponent, above=0, most=1)
    amplitude = bounded("The amplitude", amplitude, above=0)
    return amplitude * (1 + _tension(mean) / amplitude) ** (1 - exponent)


def linear_limit(strength: ArrayLike, mean: ArrayLike, psi: float) -> Floats:
    """σa = σn − ψ σm, in MPa, where ψ = σ₋₁/σa(R=0) − 1. Standard form; needs ψ ≥ 0 and ψ σm < σn."""
    limit = _strength(strength) - _linear_loss(mean, psi)
    if np.any(limit <= 0):
        raise RangeError(f"With ψ = {psi:.4g} the mean stress leaves no amplitude: ψ·σm must be below σn.")
    return limit


def linear_equivalent(amplitude: ArrayLike, mean: ArrayLike, psi: float) -> Floats:
    """σeq = σa + ψ σm, in MPa. Needs ψ ≥ 0."""
    return bounded("The amplitude", amplitude, above=0) + _linear_loss(mean, psi)


def _linear_loss(mean: ArrayLike, psi: float) -> Floats:
    return bounded("The mean-stress sensitivity ψ", psi, least=0) * _tension(mean)


def _strength(strength: ArrayLike) -> Floats:
    return bounded("The strength", strength, above=0)


def _tension(mean: ArrayLike) -> Floats:
    return np.asarray(np.maximum(bounded("The mean stress", mean), 0.0))


def _fraction(mean: ArrayLike, end: ArrayLike, name: str) -> Floats:
    """The tensile mean as a fraction of the stress at which the law leaves no amplitude."""
    tension, end = np.broadcast_arrays(_tension(mean), bounded(f"The {name}", end, above=0))
    beyond = tension >= end
    if beyond.any():
        raise RangeError(
            f"The mean stress of {tension[beyond].flat[0]:g} MPa is not below the {name} "
            f"of {end[beyond].flat[0]:g} MPa."
        )
    return np.asarray(tension / end)


def _calibration_point(
    strength: ArrayLike, amplitude: ArrayLike, mean: ArrayLike, uts: ArrayLike
) -> tuple[Floats, Floats]:
    ratio = bounded("The amplitude", amplitude, above=0) / _strength(strength)
    if np.any(ratio >= 1):
        raise RangeError("An exponent needs a limit amplitude below the fully reversed strength.")
    return ratio, _fraction(bounded("The mean stress", mean, above=0), uts, "tensile strength")
