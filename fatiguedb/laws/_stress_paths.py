"""The geometry of stress histories. Distance is the Frobenius norm, which no choice of axes changes.

Histories have the shape (points, steps, 6).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fatiguedb.errors import RangeError
from fatiguedb.laws.tensors import Array

Indices = NDArray[np.intp]

# Stresses closer than this part of a point's largest stress are tied. Exports keep five or six digits, and
# their rounding, which changes with the axes, must not decide a tie.
TIE = 1e-4
MAX_EXTREME_STEPS = 4000

# Up to this many steps, comparing all pairs of many points at once beats pruning each point's steps.
_FEW_STEPS = 128
_PAIRS_AT_ONCE = 250_000
_EUCLIDEAN = np.sqrt([1, 1, 1, 2, 2, 2])


class Paths(NamedTuple):
    """`point`, `first` and `second` list every pair of steps that is furthest apart, ties included.

    The others have a value for each point: its largest stress, and how far it strays from a straight line,
    as a part of its amplitude.
    """

    point: Indices
    first: Indices
    second: Indices
    magnitude: Array
    departure: Array


def trace_paths(histories: Array) -> Paths:
    paths = histories * _EUCLIDEAN
    points = np.arange(len(paths))
    magnitude = _length(paths).max(axis=1)
    tie = TIE * magnitude
    paths -= paths.mean(axis=1, keepdims=True)

    # Two sweeps find the ends of a straight path, and a long chord of any other.
    first = _length(paths).argmax(axis=1)
    paths -= paths[points, first][:, None]
    second = _length(paths).argmax(axis=1)
    chord = paths[points, second]
    span = _length(chord)
    span[span == 0] = 1
    direction = (chord / span[:, None])[:, None]
    stray = _length(paths - _dot(paths, direction)[..., None] * direction).max(axis=1)
    curved = stray > tie

    pairs = [np.array([points, first, second])[:, ~curved]]
    if paths.shape[1] <= _FEW_STEPS:
        batch = _PAIRS_AT_ONCE // paths.shape[1] ** 2
        for start in range(0, int(curved.sum()), batch):
            chosen = points[curved][start : start + batch]
            point, one, other = _furthest_pairs(paths[chosen], tie[chosen])
            pairs.append(np.array([chosen[point], one, other]))
    else:
        for index in points[curved]:
            steps = _extreme_steps(paths[index], chord[index], tie[index])
            point, one, other = _furthest_pairs(paths[index, steps][None], tie[index, None])
            pairs.append(np.array([point + index, steps[one], steps[other]]))
    point, first, second = np.concatenate(pairs, axis=1)
    return Paths(point, first, second, magnitude, np.where(curved, 2 * stray / span, 0))


def _extreme_steps(path: Array, chord: Array, tie: float) -> Indices:
    """The distinct steps that could end a chord as long as the known one, which starts at the origin."""
    radius = _length(path - chord / 2)
    steps = np.flatnonzero(radius + radius.max() >= _length(chord) - tie)
    if len(steps) > _FEW_STEPS:
        steps = steps[np.unique(np.round(path[steps] / (tie / 10)), axis=0, return_index=True)[1]]
    if len(steps) > MAX_EXTREME_STEPS:
        raise RangeError(
            f"A non-proportional history has {len(steps)} distinct steps near its extremes, and the limit is "
            f"{MAX_EXTREME_STEPS}. Export one cycle, or fewer steps."
        )
    return steps


def _furthest_pairs(paths: Array, tie: Array) -> tuple[Indices, ...]:
    squares = _dot(paths, paths)
    distance = paths @ (-2 * paths.transpose(0, 2, 1))
    distance += squares[:, :, None]
    distance += squares[:, None, :]
    ordered = ~np.tri(paths.shape[1], dtype=bool)
    # A hold repeats a stress, and would multiply the tied pairs.
    fresh = ~((distance <= (tie[:, None, None] / 100) ** 2) & ordered).any(axis=1)
    eligible = ordered & fresh[:, :, None] & fresh[:, None, :]
    distance *= eligible
    least = np.maximum(np.sqrt(distance.max(axis=(1, 2))) - tie, 0)
    return np.nonzero(distance > least[:, None, None] ** 2)


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", first, second))


def _length(vectors: Array) -> Array:
    return np.sqrt(_dot(vectors, vectors))
