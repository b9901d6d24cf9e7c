"""The safety factor of a part at the fatigue limit, and the factors in it.

From a paper on endurance calculation under a non-uniaxial stress state at a notch. Stresses are elastic.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fatiguedb.errors import RangeError
from fatiguedb.laws._bounds import bounded

__all__ = ["reduction_factor", "safety_factor", "support_factor"]

Form = Literal["product", "additive"]


def support_factor(gradient: ArrayLike, yield_strength: ArrayLike) -> NDArray[np.float64]:
    """Siebel and Stieler's n₁ = 1 + √G · 10^−(0.33 + σy/710).

    `gradient` is the relative stress gradient G ≥ 0 in 1/mm, and `yield_strength` is in MPa.
    """
    root = np.sqrt(bounded("The relative stress gradient", gradient, least=0))
    return 1 + root * 10 ** -(0.33 + bounded("The yield strength", yield_strength, above=0) / 710)


def reduction_factor(
    kt: ArrayLike = 1,
    *,
    support: ArrayLike = 1,
    size: ArrayLike = 1,
    surface: ArrayLike = 1,
    hardening: ArrayLike = 1,
    form: Form = "product",
) -> NDArray[np.float64]:
    """K, by which a part's limit is lower than a specimen's. For local stresses leave `kt` at 1.

    The "product" form is (Kt/n₁) / (ε β β_h), and the "additive" one (Kt/(n₁ ε) + 1/β − 1) / β_h.
    `support` is n₁ ≥ 1. `size` ε, `surface` β and `hardening` β_h are each a ratio of two series' limits.
    """
    notch = bounded("Kt", kt, least=1) / bounded("The support factor", support, least=1)
    notch = notch / bounded("The size factor", size, above=0)
    surface = bounded("The surface factor", surface, above=0)
    hardening = bounded("The hardening factor", hardening, above=0)
    if form == "product":
        return notch / (surface * hardening)
    if form != "additive":
        raise RangeError(f"'{form}' is not a form of K. Use product or additive.")
    return bounded("K in the additive form", (notch + 1 / surface - 1) / hardening, above=0)


def safety_factor(
    limit: ArrayLike,
    amplitude: ArrayLike,
    mean: ArrayLike = 0,
    *,
    psi: ArrayLike = 0,
    reduction: ArrayLike = 1,
) -> NDArray[np.float64]:
    """n = σ₋₁ / (K σa + ψ σm), for amplitude and mean that grow together; infinite where there is no damage.

    `limit` σ₋₁, `amplitude` and `mean` are in MPa; a compressive mean earns no credit. `psi` is the
    mean-stress sensitivity, from 0 to 1, and `reduction` is K from `reduction_factor`.
    """
    alternating = bounded("K", reduction, above=0) * bounded("The amplitude", amplitude, least=0)
    tensile_mean = np.maximum(bounded("The mean stress", mean), 0)
    steady = bounded("The mean-stress sensitivity ψ", psi, least=0, most=1) * tensile_mean
    with np.errstate(divide="ignore", over="ignore"):
        return bounded("The fatigue limit", limit, above=0) / (alternating + steady)
