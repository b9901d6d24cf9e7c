"""The range check of the laws' arguments."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fatiguedb.errors import RangeError

Floats = NDArray[np.float64]


def bounded(
    name: str,
    values: ArrayLike,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> Floats:
    """The values as floats, if all are finite and in range. `above` is exclusive; the others are not."""
    array = np.asarray(values, dtype=float)
    _require(name, array, np.isfinite(array), "a finite number")
    if above is not None:
        _require(name, array, array > above, f"above {above}")
    if least is not None:
        _require(name, array, array >= least, f"at least {least}")
    if most is not None:
        _require(name, array, array <= most, f"at most {most}")
    return array


def _require(name: str, array: Floats, holds: NDArray[np.bool_], rule: str) -> None:
    if not holds.all():
        raise RangeError(f"{name} must be {rule}, not {array[~holds].flat[0]:g}.")
