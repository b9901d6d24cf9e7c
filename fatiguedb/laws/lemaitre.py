"""Lemaitre's continuum damage laws for creep, low-cycle fatigue and both together.

Source: a paper on the life of centrifuge parts in 7075-T73, Problemy Prochnosti, 2014, no. 4. Each function
gives its status: "printed" in that paper, "recovered" from its numbers, "derived" from its other equations,
or "standard".

Stresses and the constants A, B, C, E and L are in MPa, with time in hours; strain is a fraction; the
exponents n and m have no unit. Damage D runs from 0 to `critical_damage` (D_R, at most 1), where a crack
starts. Constants hold at one temperature, and over the stresses at which they were identified. Arguments
broadcast against each other, and one outside its range raises RangeError.
"""

import numpy as np
from numpy.typing import ArrayLike

from fatiguedb.errors import RangeError
from fatiguedb.laws._bounds import Floats, bounded
from fatiguedb.laws.tensors import von_mises

__all__ = [
    "creep_damage",
    "creep_rate",
    "critical_damage_at",
    "cycle_life",
    "damage_after",
    "damage_rate",
    "life_fraction",
    "linked_damage_strength",
    "pisarenko_lebedev_stress",
    "plastic_strain",
    "rupture_time",
    "strain_controlled_life",
    "stress_controlled_life",
    "summed_life",
    "triaxiality_factor",
]

_OUT_OF_REACH = "The load lies too far outside the range of the constants to give a number."


def creep_rate(stress: ArrayLike, *, A: ArrayLike, n: ArrayLike, damage: ArrayLike = 0.0) -> Floats:
    """dε/dt = [σ / (A (1−D))]ⁿ, in 1/h (printed). With no damage it is the minimum creep rate."""
    return _power(_effective(stress, damage) / _positive(A, "A"), _positive(n, "n"))


def damage_rate(stress: ArrayLike, *, B: ArrayLike, n: ArrayLike, damage: ArrayLike = 0.0) -> Floats:
    """dD/dt = [σ / (B (1−D))]ⁿ⁺², in 1/h (printed)."""
    return _power(_effective(stress, damage) / _positive(B, "B"), _positive(n, "n") + 2)


def linked_damage_strength(*, A: ArrayLike, n: ArrayLike, E: ArrayLike, L: ArrayLike) -> Floats:
    """B, in MPa, from Bⁿ⁺² = 2 E L Aⁿ (recovered)."""
    A = _positive(A, "A")
    return A * _power(2 * _positive(E, "E") * _positive(L, "L") / A**2, 1 / (_positive(n, "n") + 2))


def rupture_time(
    stress: ArrayLike, *, B: ArrayLike, n: ArrayLike, critical_damage: ArrayLike = 1.0
) -> Floats:
    """t_R = [1 − (1−D_R)ⁿ⁺³] (B/σ)ⁿ⁺² / (n+3), in h, at constant stress (printed for D_R = 1)."""
    n = _positive(n, "n")
    scale = _life_power(_positive(B, "B") / _positive(stress, "The stress"), n + 2)
    return _exhaustion(_critical(critical_damage), n + 3) * scale / (n + 3)


def creep_damage(stress: ArrayLike, time: ArrayLike, *, B: ArrayLike, n: ArrayLike) -> Floats:
    """D = 1 − [1 − (n+3) (σ/B)ⁿ⁺² t]^(1/(n+3)) after `time` hours, up to the rupture time (printed)."""
    fraction = _not_negative(time, "The time") / rupture_time(stress, B=B, n=n)
    return damage_after(fraction, exponent=np.add(n, 3))


def plastic_strain(max_stress: ArrayLike, *, C: ArrayLike, m: ArrayLike, damage: ArrayLike = 0.0) -> Floats:
    """Δεp = [σmax / (C (1−D))]ᵐ, the plastic strain per cycle (printed)."""
    return _power(_effective(max_stress, damage) / _positive(C, "C"), _positive(m, "m"))


def strain_controlled_life(
    plastic_strain: ArrayLike,
    *,
    E: ArrayLike,
    L: ArrayLike,
    C: ArrayLike,
    m: ArrayLike,
    critical_damage: ArrayLike = 1.0,
) -> Floats:
    """N = 2 E L D_R / (C² Δεp^((m+2)/m)): cycles at a constant plastic strain per cycle (printed)."""
    strain_term = _life_power(_positive(plastic_strain, "The plastic strain"), -1 - 2 / _positive(m, "m"))
    return _resistance(E, L, C) * _critical(critical_damage) * strain_term


def stress_controlled_life(
    max_stress: ArrayLike,
    *,
    E: ArrayLike,
    L: ArrayLike,
    C: ArrayLike,
    m: ArrayLike,
    critical_damage: ArrayLike = 1.0,
) -> Floats:
    """N = [1 − (1−D_R)ᵐ⁺³] 2 E L Cᵐ / ((m+3) σmaxᵐ⁺²): cycles from zero to a constant σmax (derived).

    C and m must come from cyclic tests. Those of first loading give lives that are far too short.
    """
    m = _positive(m, "m")
    scale = _life_power(_positive(C, "C") / _positive(max_stress, "The stress"), m + 2)
    return _exhaustion(_critical(critical_damage), m + 3) * _resistance(E, L, C) * scale / (m + 3)


def cycle_life(
    max_stress: ArrayLike,
    *,
    hold_time: ArrayLike,
    ramp_time: ArrayLike,
    B: ArrayLike,
    n: ArrayLike,
    critical_damage: ArrayLike = 1.0,
    threshold: ArrayLike = 0.0,
) -> Floats:
    """N = t_R / (t_h + t_r/(n+3)): the damage rate integrated over a cycle from zero (derived).

    `hold_time` is spent at σmax, and `ramp_time` on the straight ramps up and down together; both are in h.
    The part of a ramp below `threshold`, in MPa, does no damage. σmax must reach the threshold.
    """
    rupture = rupture_time(max_stress, B=B, n=n, critical_damage=critical_damage)
    harmless = _not_negative(threshold, "The threshold") / np.asarray(max_stress, dtype=float)
    exponent = np.add(n, 3)
    _require(harmless <= 1, "The maximum stress is below the threshold, so no damage grows.")
    ramps = _not_negative(ramp_time, "The ramp time") * (1 - harmless**exponent) / exponent
    damaging_time = _not_negative(hold_time, "The hold time") + ramps
    _require(damaging_time > 0, "The cycle spends no time under a damaging stress. Give a hold or a ramp.")
    life: Floats = rupture / damaging_time
    return life


def summed_life(fatigue_life: ArrayLike, *, hold_time: ArrayLike, rupture_time: ArrayLike) -> Floats:
    """Cycles N from N/N_fatigue + N t_h/t_R = 1, with both times in h (printed)."""
    creep = _not_negative(hold_time, "The hold time") / _positive(rupture_time, "The rupture time")
    return 1 / (1 / _positive(fatigue_life, "The fatigue life") + creep)


def damage_after(
    life_fraction: ArrayLike, *, exponent: ArrayLike, critical_damage: ArrayLike = 1.0
) -> Floats:
    """D once a fraction, 0 to 1, of the life at one load is spent (derived).

    `exponent` is n + 3 in creep, m + 3 at a constant σmax, and 1 at a constant plastic strain.
    """
    fraction = _not_negative(life_fraction, "The life fraction")
    _require(fraction <= 1, "The time or the number of cycles lies beyond the end of life.")
    exponent, critical = _positive(exponent, "The exponent"), _critical(critical_damage)
    damage = _exhaustion(fraction * _exhaustion(critical, exponent), 1 / exponent)
    # (1−D_R)^exponent can vanish beside 1 in floating point, which would turn D_R into 1.
    return np.where(fraction == 1, critical, damage)[()]


def life_fraction(damage: ArrayLike, *, exponent: ArrayLike, critical_damage: ArrayLike = 1.0) -> Floats:
    """The fraction of the life at one load that leads to `damage`: the inverse of `damage_after`."""
    damage, critical = _not_negative(damage, "The damage"), _critical(critical_damage)
    _require(damage <= critical, "The damage must not exceed the critical damage.")
    exponent = _positive(exponent, "The exponent")
    return _exhaustion(damage, exponent) / _exhaustion(critical, exponent)


def pisarenko_lebedev_stress(principal: ArrayLike, *, chi: ArrayLike) -> Floats:
    """σeq = χ σ_Mises + (1−χ) σ₁, in MPa (printed).

    The last axis of `principal` holds the three principal stresses, in any order. χ, from 0 to 1, is the
    tensile yield strength over the compressive one.
    """
    stresses, chi = _principal(principal), bounded("χ", chi, least=0, most=1)
    largest: Floats = stresses.max(axis=-1)
    return chi * _mises(stresses) + (1 - chi) * largest


def triaxiality_factor(principal: ArrayLike, *, poisson: ArrayLike) -> Floats:
    """R_ν = (2/3)(1+ν) + 3(1−2ν)(σ_H/σ_Mises)², which multiplies the damage rate (standard).

    It is 1 under uniaxial stress, and undefined under purely hydrostatic stress. −1 < ν ≤ 0.5.
    """
    stresses, poisson = _principal(principal), bounded("Poisson's ratio", poisson, above=-1, most=0.5)
    mises = _mises(stresses)
    _require(mises > 0, "The triaxiality factor is undefined where the three principal stresses are equal.")
    hydrostatic: Floats = stresses.mean(axis=-1)
    return 2 / 3 * (1 + poisson) + 3 * (1 - 2 * poisson) * (hydrostatic / mises) ** 2


def critical_damage_at(stress: ArrayLike, *, uts: ArrayLike, uniaxial_critical_damage: ArrayLike) -> Floats:
    """D_R = D_1R (σu/σ̃)², solved with the effective stress σ̃ = σeq/(1−D_R) (printed in part).

    `stress` is σeq and `uts` is σu, both in MPa; σeq must not exceed σu.
    """
    reserve = _positive(uts, "The tensile strength") / _positive(stress, "The stress")
    _require(reserve >= 1, "The stress exceeds the tensile strength.")
    k = _critical(uniaxial_critical_damage) * reserve**2
    return 2 * k / (2 * k + 1 + np.sqrt(4 * k + 1))


def _exhaustion(damage: Floats, exponent: Floats) -> Floats:
    """1 − (1−D)^exponent, exact for small D."""
    with np.errstate(divide="ignore"):
        return -np.expm1(exponent * np.log1p(-damage))


def _resistance(E: ArrayLike, L: ArrayLike, C: ArrayLike) -> Floats:
    return 2 * _positive(E, "E") * _positive(L, "L") / _positive(C, "C") ** 2


def _effective(stress: ArrayLike, damage: ArrayLike) -> Floats:
    damage = _not_negative(damage, "The damage")
    _require(damage < 1, "The damage must be below 1.")
    return _not_negative(stress, "The stress") / (1 - damage)


def _mises(stresses: Floats) -> Floats:
    return von_mises(np.concatenate([stresses, np.zeros_like(stresses)], axis=-1))


def _power(base: Floats, exponent: Floats) -> Floats:
    with np.errstate(over="ignore", under="ignore"):
        result = base**exponent
    _require(result < 1e200, _OUT_OF_REACH)
    return result


def _life_power(base: Floats, exponent: Floats) -> Floats:
    """A rate may vanish, but a life of 0 is no answer."""
    result = _power(base, exponent)
    _require(result > 1e-200, _OUT_OF_REACH)
    return result


def _principal(principal: ArrayLike) -> Floats:
    stresses = bounded("A principal stress", principal)
    _require(stresses.shape[-1:] == (3,), "Give all three principal stresses.")
    return stresses


def _critical(value: ArrayLike) -> Floats:
    return bounded("The critical damage", value, above=0, most=1)


def _positive(value: ArrayLike, name: str) -> Floats:
    return bounded(name, value, above=0)


def _not_negative(value: ArrayLike, name: str) -> Floats:
    return bounded(name, value, least=0)


def _require(holds: ArrayLike, message: str) -> None:
    if not np.all(holds):
        raise RangeError(message)
