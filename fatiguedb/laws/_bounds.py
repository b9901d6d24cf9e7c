"""The range check of the laws' arguments."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fatiguedb.errors import RangeError


def bounded(
    name: str,
    values: ArrayLike,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> NDArray[np.float64]:
    """The values as floats, if all are finite and in range. `above` is exclusive; the others are not."""
    array = np.asarray(values, dtype=float)
    for wrong, rule in (
        (~np.isfinite(array), "a finite number"),
        (above is not None and array <= above, f"above {above}"),
        (least is not None and array < least, f"at least {least}"),
        (most is not None and array > most, f"at most {most}"),
    ):
        if np.any(wrong):
            raise RangeError(f"{name} must be {rule}, not {array[wrong].flat[0]:g}.")
    return array
