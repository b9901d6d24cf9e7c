"""Pascual and Meeker's random fatigue-limit model: its fit, profile intervals and design values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fatiguedb.errors import FitError
from fatiguedb.fitting.profile import Floats, Interval, find_roots, profile_intervals
from fatiguedb.fitting.sn import random_limit_curve as curve
from fatiguedb.fitting.sn.ascent import Rows, ascend, survey
from fatiguedb.fitting.sn.line import fit_line
from fatiguedb.fitting.sn.random_limit_likelihood import LEAST_SCATTER, MOST_B1, Constraint, Likelihood
from fatiguedb.fitting.sn.reliability import LOWEST_SHARE, Reliability, critical_root
from fatiguedb.fitting.sn.sample import Sample
from fatiguedb.laws._random_limit import survival_deviate

NAMES = ("b0", "b1", "sigma", "mu_limit", "sigma_limit")
FEWEST_FAILURES = 8
# Each prediction refits the model many times, so the size is capped.
MOST_TESTS = 2000

_WIDEST_LIMIT_SCATTER = 0.5
_TOLERANCE = 1e-3
# A constraint is a penalty this many times stiffer than the likelihood, and what slack is left is added back.
_STIFFNESS = 200.0


@dataclass(frozen=True)
class RandomLimit:
    """`constants` are in the order of NAMES, for MPa and cycles."""

    constants: Floats
    log_likelihood: float
    failure_count: int
    _likelihood: Likelihood
    _summit: Floats

    @cached_property
    def covariance(self) -> Floats:
        """The inverse observed information. At a scatter of zero it is only a guide."""
        point, rows = self.constants[None], np.zeros(1, dtype=np.intp)
        return survey(lambda at, _: self._likelihood.of_constants(at), point, rows)[2].reshape(5, 5)

    @property
    def dof(self) -> int:
        return self.failure_count - 4

    def intervals(self) -> list[Interval]:
        """95 % profile intervals, in the order of NAMES."""
        _, b1, sigma, mu, _ = self.constants
        errors = np.minimum(np.sqrt(np.diag(self.covariance)), [-3 * b1, -b1 / 2, 0.3, 0.3, 0.05])
        least = [self.constants[0] - 200, b1 - 30, LEAST_SCATTER, mu + np.log(LOWEST_SHARE), LEAST_SCATTER]
        most = [self.constants[0] + 200, MOST_B1, 20 * sigma + 2, mu + 1, _WIDEST_LIMIT_SCATTER]
        least = np.minimum(least, self.constants).tolist()
        weights, both = np.tile(np.eye(5), (2, 1)), np.tile(errors, 2)

        def drop(values: Floats, rows: Rows) -> Floats:
            return self._drop(_linear(weights[rows], values, both[rows]), len(rows))

        return profile_intervals(_remembering(drop), self.constants, errors, least, most, _TOLERANCE)

    def lives(self, amplitudes: ArrayLike, reliability: Reliability) -> Floats:
        x, deviates = np.broadcast_arrays(np.log(amplitudes), reliability.deviates)
        estimate = curve.log_lives(self.constants, x, deviates)
        if reliability.confidence is None:
            return np.exp(estimate)
        critical = self.critical(deviates, reliability.confidence)
        unlimited = np.isinf(estimate)
        if unlimited.any():
            unlimited &= np.exp(x) <= self.limits(reliability)
        roots = _remembering(lambda w, rows: self.point_roots(x[rows], w, deviates[rows]))
        guess = np.minimum(estimate, self._likelihood.log_cycles.max()) - 0.5
        top = np.minimum(estimate, curve.LONGEST)
        found = find_roots(
            lambda w: np.where(unlimited, 0, critical - roots(w)), guess, 0.3, -10, top, _TOLERANCE
        )
        return np.where(unlimited, np.inf, np.exp(found))

    def strengths(self, cycles: ArrayLike, reliability: Reliability) -> Floats:
        w, deviates = np.broadcast_arrays(np.log(cycles), reliability.deviates)
        x = curve.log_strengths(self.constants, w, deviates)
        if reliability.confidence is None:
            return np.exp(x)
        critical = self.critical(deviates, reliability.confidence)
        step = np.clip(curve.log_strength_errors(self.constants, self.covariance, x, w), 1e-3, 0.05)
        return _below(x, step, critical, lambda at, rows: self.point_roots(at, w[rows], deviates[rows]))

    def limits(self, reliability: Reliability) -> Floats:
        deviates = reliability.deviates
        x: Floats = self.constants[3] - deviates * self.constants[4]
        if reliability.confidence is None:
            return np.exp(x)
        critical = self.critical(deviates, reliability.confidence)
        return _below(
            x, self._limit_errors(deviates), critical, lambda at, rows: self.limit_roots(at, deviates[rows])
        )

    def critical(self, deviates: Floats, confidence: float) -> Floats:
        # A line's degrees of freedom: in simulation, counting every constant made the bounds too cautious.
        return critical_root(deviates, confidence, self.failure_count, self.failure_count - 2)

    def point_roots(self, x: Floats, w: Floats, deviates: Floats) -> Floats:
        """The likelihood ratio's root for each claim that a quantile curve passes through (ln σa, ln N).

        It is positive where the point lies below the fitted curve.
        """
        spread = np.sqrt((2 + deviates**2) / self.failure_count)

        def miss(constants: Floats, rows: Rows) -> tuple[Floats, Floats]:
            value, gradient = survival_deviate(constants, x[rows], w[rows])
            return (value - deviates[rows]) / spread[rows], gradient / spread[rows, None]

        return self._roots(miss, len(x))

    def limit_roots(self, x: Floats, deviates: Floats) -> Floats:
        """The same for each claim that a quantile of the limit is exp(x)."""
        return self._roots(_linear(_limit_weights(deviates), x, self._limit_errors(deviates)), len(x))

    def _limit_errors(self, deviates: Floats) -> Floats:
        weights = _limit_weights(deviates)
        return np.clip(np.sqrt(((weights @ self.covariance) * weights).sum(axis=1)), 0.01, 0.1)

    def _roots(self, miss: Constraint, count: int) -> Floats:
        side = np.sign(miss(np.tile(self.constants, (count, 1)), np.arange(count))[0])
        roots: Floats = side * np.sqrt(2 * np.maximum(self._drop(miss, count), 0))
        return roots

    def _drop(self, miss: Constraint, count: int) -> Floats:
        """How far the log-likelihood falls with each of `count` constraints met."""
        likelihood = self._likelihood
        points = np.tile(likelihood.off_the_edges(self._summit), (count, 1))
        for stiffness, tolerance in ((1.0, 0.1), (15.0, 0.01), (_STIFFNESS, 1e-4)):
            points, values, converged = ascend(likelihood.penalised(miss, stiffness), points, tolerance)
        if not converged.all():
            raise FitError(
                "The random-limit likelihood is too irregular on these data to give a confidence bound. "
                "Fit --model knee."
            )
        slack = miss(likelihood.constants(points), np.arange(count))[0]
        return self.log_likelihood - values + _STIFFNESS / 2 * slack**2


def fit_random_limit(sample: Sample) -> RandomLimit:
    sample.require_survivors()
    failures = int(sample.failed.sum())
    if sample.count_levels(sample.failed) < 3 or failures < FEWEST_FAILURES:
        raise FitError(
            f"The random-limit model has five constants, and needs at least {FEWEST_FAILURES} failures on "
            "three stress levels or more. Fit --model knee or basquin."
        )
    if len(sample.cycles) > MOST_TESTS:
        raise FitError(f"The random-limit model takes at most {MOST_TESTS} tests. Fit --model knee.")
    likelihood = Likelihood.of(sample)
    starts = likelihood.starts(fit_line(sample, sample.failed))
    points, values, converged = ascend(likelihood.objective, starts, 1e-9)
    best = int(np.argmax(np.nan_to_num(values, nan=-np.inf)))
    constants = likelihood.constants(points[best])
    if np.exp(constants[3]) < LOWEST_SHARE * sample.amplitude[0] or constants[4] > _WIDEST_LIMIT_SCATTER:
        raise FitError(
            "The lives do not bend toward a fatigue limit, so the random-limit model cannot place one. "
            "Fit --model knee or basquin."
        )
    if constants[1] > MOST_B1:
        raise FitError(
            "Above the limit the lives hardly fall with stress, so the random-limit model cannot give "
            "their slope. Fit --model knee, or test at higher levels."
        )
    if not (converged & (values > values[best] - 1e-6)).any():
        raise FitError("The random-limit fit did not converge on these data. Fit --model knee or basquin.")
    return RandomLimit(constants, float(values[best]), failures, likelihood, points[best])


def _limit_weights(deviates: Floats) -> Floats:
    return np.eye(5)[3] - deviates[:, None] * np.eye(5)[4]


def _linear(weights: Floats, values: Floats, errors: Floats) -> Constraint:
    def miss(constants: Floats, rows: Rows) -> tuple[Floats, Floats]:
        distance = (constants * weights[rows]).sum(axis=1) - values[rows]
        return distance / errors[rows], weights[rows] / errors[rows, None]

    return miss


def _remembering(costly: Callable[[Floats, Rows], Floats]) -> Callable[[Floats], Floats]:
    """Spares the rows of a batch whose search has already ended."""
    known: dict[tuple[int, float], float] = {}

    def recall(values: Floats) -> Floats:
        keys = list(enumerate(values.tolist()))
        if new := [key for key in keys if key not in known]:
            rows = np.array([row for row, _ in new])
            known.update(zip(new, costly(values[rows], rows), strict=True))
        return np.array([known[key] for key in keys])

    return recall


def _below(x: Floats, step: Floats, critical: Floats, roots: Callable[[Floats, Rows], Floats]) -> Floats:
    """The stress under each exp(x) at which the likelihood ratio's root reaches its critical value."""
    least, root = x + np.log(LOWEST_SHARE), _remembering(roots)
    return np.exp(find_roots(lambda at: critical - root(at), x - critical * step, step, least, x, _TOLERANCE))
