"""The random-limit likelihood, in coordinates that suit Newton's method.

b0, b1 and mu_limit lie along a bent ridge. The coordinates are instead the curve's height and slope at a
central amplitude, and the limit's share of that amplitude. The scatters and the share enter as squares,
so a maximum at zero, which short series often have, is an ordinary one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fatiguedb.fitting.profile import Flags, Floats
from fatiguedb.fitting.sn.ascent import Objective, Rows
from fatiguedb.fitting.sn.line import Line
from fatiguedb.fitting.sn.sample import Sample
from fatiguedb.laws._random_limit import log_density, log_survival

# Gets constants and which problem each belongs to; returns the miss, in standard errors, and its gradient.
Constraint = Callable[[Floats, Rows], tuple[Floats, Floats]]

_FLOOR = 1e-4
# A fitted scatter under this is zero.
LEAST_SCATTER = 1e-3
_LIMIT_SCATTER_UNIT = 0.1
_SLOPE_UNIT = 10.0
# As b1 nears zero the curve becomes a step, on which the quadrature fails.
_FLATTEST = 0.3
MOST_B1 = -0.35


@dataclass(frozen=True)
class Likelihood:
    log_amplitude: Floats
    log_cycles: Floats
    failed: Flags
    centre: float

    @classmethod
    def of(cls, sample: Sample) -> "Likelihood":
        x = np.log(sample.amplitude)
        return cls(x, np.log(sample.cycles), sample.failed, float(x[sample.failed].mean()))

    def of_constants(self, constants: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood of ln N for each row of constants, and its gradient."""
        x, w, failed = self.log_amplitude, self.log_cycles, self.failed
        broken = log_density(constants[:, None], x[failed], w[failed])
        unbroken = log_survival(constants[:, None], x[~failed], w[~failed])
        value, gradient = (a.sum(axis=1) + b.sum(axis=1) for a, b in zip(broken, unbroken, strict=True))
        return value, gradient

    def constants(self, points: NDArray[Any]) -> NDArray[Any]:
        height, slope, life_scatter, limit, limit_scatter = np.moveaxis(points, -1, 0)
        share = (_FLOOR + limit**2) / (1 + limit**2)
        b1 = -np.sqrt(_FLATTEST**2 + (_SLOPE_UNIT * slope * (1 - share)) ** 2)
        b0 = height - b1 * (self.centre + np.log(1 - share))
        sigma = np.sqrt(_FLOOR**2 + life_scatter**2)
        sigma_limit = np.tanh(np.sqrt(_FLOOR**2 + (_LIMIT_SCATTER_UNIT * limit_scatter) ** 2))
        return np.stack([b0, b1, sigma, self.centre + np.log(share), sigma_limit], axis=-1)

    def objective(self, points: Floats, rows: Rows) -> tuple[Floats, Floats]:
        value, gradient = self.of_constants(self.constants(points))
        return value, self._chain(points, gradient)

    def penalised(self, miss: Constraint, stiffness: float) -> Objective:
        def objective(points: Floats, rows: Rows) -> tuple[Floats, Floats]:
            constants = self.constants(points)
            (value, gradient), (slack, slope) = self.of_constants(constants), miss(constants, rows)
            pull = stiffness * slack
            return value - pull * slack / 2, self._chain(points, gradient - pull[:, None] * slope)

        return objective

    def starts(self, line: Line) -> Floats:
        """From the failures' line: the scatter all in the life, shared, and all in the limit."""
        height, scatter = np.log(10) * line.a - line.k * self.centre, np.log(10) * line.s
        lowest = np.exp(self.log_amplitude[self.failed].min() - self.centre)
        share = lowest * np.array([0.6, 0.97, 0.85])
        in_life, in_limit = np.array([1, 0.7, 0.2]), np.array([0.3, 0.7, 1])
        limit_scatter = in_limit * scatter / (line.k * share * _LIMIT_SCATTER_UNIT)
        columns = (
            height,
            line.k / _SLOPE_UNIT,
            in_life * scatter,
            np.sqrt(share / (1 - share)),
            limit_scatter,
        )
        return np.column_stack(np.broadcast_arrays(*columns))

    def off_the_edges(self, point: Floats) -> Floats:
        """A start beside a summit. A scatter of zero has no gradient, so a climb would never leave it."""
        moved = np.abs(point[[2, 4]])
        return np.array([*point[:2], max(moved[0], moved[1] / 4), point[3], max(moved[1], moved[0] / 4)])

    def _chain(self, points: Floats, gradient: Floats) -> Floats:
        # A complex step gives the Jacobian to full precision.
        jacobian = self.constants(points[:, None] + 1e-30j * np.eye(5)).imag * 1e30
        chained: Floats = (jacobian @ gradient[..., None])[..., 0]
        return chained
