"""The integral of the random-limit model, with its gradient. Arguments are not checked here.

A specimen has two standard normal deviates: u for its limit and z for its life. It lasts exactly N cycles on
a falling curve in their plane. Turned by 45°, that curve is m(t) with a slope between −1 and 1, so
P(broken) = ∫ φ(t) Φ(m(t)) dt is smooth however small either scatter is, and few Gauss–Hermite nodes do.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum())
_ROOT_2 = float(np.sqrt(2))
_LOG_ROOT_2PI = 0.5 * float(np.log(2 * np.pi))


def log_density(constants: Floats, log_amplitude: Floats, log_cycles: Floats) -> tuple[Floats, Floats]:
    """ln of the density of ln N, and its gradient along a last axis.

    The last axis of `constants` is b0, b1, sigma, mu_limit, sigma_limit; the others broadcast.
    """
    curve = _Curve(constants, log_amplitude, log_cycles)
    value, share = _sum_logs(-0.5 * curve.m**2 - np.log(curve.scatter) + np.log(_ROOT_2) - _LOG_ROOT_2PI)
    by_m = -share * curve.m * _ROOT_2 / curve.scatter
    by_scatter = -share / curve.scatter
    # Moving u or z slides the node along the curve, which changes the local scatter.
    slide = by_scatter * curve.limit_part * curve.sigma * curve.sigma_limit / (curve.scatter * curve.gap)
    gradient = curve.gradient(
        by_m * curve.sigma + slide, by_m * curve.limit_part - slide, by_scatter * curve.limit_part
    )
    gradient[..., 2] += by_scatter.sum(axis=-1)
    return value, gradient


def log_survival(constants: Floats, log_amplitude: Floats, log_cycles: Floats) -> tuple[Floats, Floats]:
    """ln of the share that outlasts N, and its gradient. Arguments as for `log_density`."""
    return _log_tail(_Curve(constants, log_amplitude, log_cycles), np.ones(1))


def survival_deviate(constants: Floats, log_amplitude: Floats, log_cycles: Floats) -> tuple[Floats, Floats]:
    """Φ⁻¹ of the share that outlasts N, and its gradient. Arguments as for `log_density`."""
    from scipy.special import ndtri_exp

    curve = _Curve(constants, log_amplitude, log_cycles)
    # Only the smaller tail keeps its precision far from the median.
    side = np.where(curve.m[..., len(_NODES) // 2, None] > 0, 1.0, -1.0)
    value, gradient = _log_tail(curve, side)
    deviate = ndtri_exp(value)
    return side[..., 0] * deviate, side * gradient * np.exp(value + deviate**2 / 2 + _LOG_ROOT_2PI)[..., None]


def _log_tail(curve: "_Curve", side: Floats) -> tuple[Floats, Floats]:
    from scipy.special import log_ndtr

    tail = log_ndtr(-side * curve.m)
    value, share = _sum_logs(tail)
    by_m = -side * share * np.exp(-0.5 * curve.m**2 - _LOG_ROOT_2PI - tail) * _ROOT_2 / curve.scatter
    return value, curve.gradient(by_m * curve.sigma, by_m * curve.limit_part, np.zeros(1))


class _Curve:
    """The points of the curve at the nodes, along a last axis."""

    def __init__(self, constants: Floats, log_amplitude: Floats, log_cycles: Floats) -> None:
        b0, self.b1, self.sigma, mu, self.sigma_limit = (constants[..., index, None] for index in range(5))
        x, w = log_amplitude[..., None], log_cycles[..., None]
        steep, sharp = -self.b1 / self.sigma, 1 / self.sigma_limit
        u_top, z_top = (x - mu) * sharp, (w - b0 - self.b1 * x) / self.sigma
        target = z_top - u_top
        centre, rate = _solve(steep, sharp, target, np.zeros_like(target))
        logit, _ = _solve(steep, sharp, target + _ROOT_2 * _NODES, centre + _ROOT_2 * _NODES / rate)
        odds = np.exp(np.minimum(logit, 200))
        below = _softplus(logit)
        self.gap = 1 / (1 + odds)
        self.log_excess = x - below
        self.u, self.z = u_top - sharp * (below - logit), z_top - steep * below
        self.m = (self.u + self.z) / _ROOT_2
        self.limit_part = -self.b1 * self.sigma_limit * odds
        self.scatter = self.sigma + self.limit_part

    def gradient(self, by_z: Floats, by_u: Floats, by_log_part: Floats) -> Floats:
        """Chains derivatives by z, by u and by ln `limit_part` to the five constants."""
        by_z, by_u = -by_z / self.sigma, -by_u / self.sigma_limit
        parts = (
            by_z,
            by_z * self.log_excess + by_log_part / self.b1,
            by_z * self.z,
            by_u,
            by_u * self.u + by_log_part / self.sigma_limit,
        )
        return np.stack([part.sum(axis=-1) for part in parts], axis=-1)


def _solve(steep: Floats, sharp: Floats, target: Floats, logit: Floats) -> tuple[Floats, Floats]:
    """The logit of limit/amplitude at which u − z has its value. Newton's method cannot fail on it."""
    for _ in range(60):
        below = _softplus(logit)
        rate = sharp + (steep - sharp) * np.exp(logit - below)
        step = (sharp * logit + (steep - sharp) * below - target) / rate
        logit = logit - step
        if not (np.abs(step) > 1e-5).any():
            break
    return logit, rate


def _softplus(x: Floats) -> Floats:
    result: Floats = np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))
    return result


def _sum_logs(logs: Floats) -> tuple[Floats, Floats]:
    """ln of the weighted sum over the nodes, and each node's share of it."""
    logs = logs + _LOG_WEIGHTS
    top = logs.max(axis=-1, keepdims=True)
    terms = np.exp(logs - top)
    total = terms.sum(axis=-1, keepdims=True)
    return (top + np.log(total))[..., 0], terms / total
