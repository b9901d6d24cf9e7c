import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad, solve_ivp

from fatiguedb.errors import RangeError
from fatiguedb.laws import lemaitre as laws

CREEP = {"B": 621.2, "n": 14.7}
FATIGUE = {"E": 70175, "L": 1.53, "C": 587.8, "m": 19.2}
STRESS, SECOND = 456.12, 1 / 3600


def integral(function, start, end):
    return quad(function, start, end, epsabs=0, epsrel=1e-11)[0]


def damage_per_cycle(effective_stress, plastic_strain):
    return effective_stress**2 * plastic_strain / (2 * FATIGUE["E"] * FATIGUE["L"])


def test_check_values_of_7075_t73():
    assert laws.linked_damage_strength(A=646, n=14.7, E=70175, L=1.53) == approx(620.80, abs=0.005)
    rupture = laws.rupture_time(STRESS, **CREEP)
    assert rupture == approx(9.8259, abs=5e-5)
    assert laws.creep_damage(STRESS, rupture / 2, **CREEP) == approx(0.038404, abs=5e-7)
    lives = laws.cycle_life(STRESS, hold_time=[0, 130 * SECOND], ramp_time=10 * SECOND, **CREEP)
    assert lives[0] == approx(62610, abs=0.5)
    assert lives[1] == approx(270.92, abs=0.005)
    assert laws.stress_controlled_life(STRESS, **FATIGUE) == approx(6.057, abs=5e-4)


def test_the_link_makes_both_forms_of_the_damage_rate_equal():
    B = laws.linked_damage_strength(A=646, n=14.7, E=70175, L=1.53)
    creep = laws.creep_rate(400, A=646, n=14.7, damage=0.2)
    expected = 400**2 * creep / (2 * 70175 * 1.53 * 0.8**2)
    assert laws.damage_rate(400, B=B, n=14.7, damage=0.2) == approx(expected, rel=1e-12)


@pytest.mark.parametrize("critical", [0.01, 0.2, 1])
def test_lives_match_integration_over_damage(critical):
    def strain(damage):
        return laws.plastic_strain(400, C=587.8, m=19.2, damage=damage)

    rupture = integral(lambda damage: 1 / laws.damage_rate(400, damage=damage, **CREEP), 0, critical)
    cycles = integral(lambda damage: 1 / damage_per_cycle(400 / (1 - damage), strain(damage)), 0, critical)
    assert laws.rupture_time(400, critical_damage=critical, **CREEP) == approx(rupture, rel=1e-9)
    assert laws.stress_controlled_life(400, critical_damage=critical, **FATIGUE) == approx(cycles, rel=1e-9)

    # At a constant plastic strain the effective stress is constant too.
    held = critical / damage_per_cycle(400, strain(0))
    assert laws.strain_controlled_life(strain(0), critical_damage=critical, **FATIGUE) == approx(
        held, rel=1e-12
    )


def test_creep_damage_matches_the_rate_equation():
    times = [0.1, 5, 9.8]
    path = solve_ivp(
        lambda _, damage: laws.damage_rate(STRESS, damage=damage, **CREEP),
        (0, 9.8),
        [0],
        t_eval=times,
        rtol=1e-12,
        atol=1e-14,
    )
    assert laws.creep_damage(STRESS, times, **CREEP) == approx(path.y[0], rel=1e-7)


@pytest.mark.parametrize("threshold", [0, 430])
@pytest.mark.parametrize("hold", [0, 0.05])
def test_cycle_life_matches_the_rate_equation_cycle_by_cycle(hold, threshold):
    cycle = {"hold_time": hold, "ramp_time": 3.0, "threshold": threshold}
    corners = [0, 1.0, 1.0 + hold, 3.0 + hold]

    def rate(time, damage):
        stress = np.interp(time, corners, [0, STRESS, STRESS, 0])
        return laws.damage_rate(stress, damage=abs(damage), **CREEP)  # A trial stage may dip below 0.

    start = threshold / STRESS
    damage = 0.0
    for _ in range(5):
        for span in ((start, 1), (1, 1 + hold), (1 + hold, 3 + hold - 2 * start)):
            damage = solve_ivp(rate, span, [damage], method="DOP853", rtol=1e-11, atol=1e-14).y[0, -1]
    life = laws.cycle_life(STRESS, critical_damage=damage, **cycle, **CREEP)
    assert life == approx(5, rel=1e-7)


def test_summed_life_spends_the_whole_life():
    life = laws.summed_life(1000, hold_time=0.02, rupture_time=5)
    assert life == approx(200, rel=1e-12)


@given(st.floats(0, 0.999), st.floats(1, 40), st.floats(0.01, 1))
def test_life_fraction_inverts_damage_after(fraction, exponent, critical):
    shape = {"exponent": exponent, "critical_damage": critical}
    assert laws.life_fraction(laws.damage_after(fraction, **shape), **shape) == approx(fraction, abs=1e-11)
    assert laws.damage_after(1, **shape) == critical


@pytest.mark.parametrize(
    ("principal", "stress", "factor"),
    [
        ((300, 0, 0), 300, 1),
        ((0, -100, 100), 0.8 * 100 * 3**0.5 + 20, 2 / 3 * 1.3),
        ((200, 200, 0), 200, 2 / 3 * 1.3 + 1.2 * 4 / 9),
        ((0, 0, -300), 240, 1),
    ],
)
def test_multiaxial_stress(principal, stress, factor):
    assert laws.pisarenko_lebedev_stress(principal, chi=0.8) == approx(stress, rel=1e-12)
    assert laws.triaxiality_factor(principal, poisson=0.3) == approx(factor, rel=1e-12)


@given(st.floats(1, 500), st.floats(0.01, 1))
def test_critical_damage_solves_its_equation(stress, uniaxial):
    critical = laws.critical_damage_at(stress, uts=500, uniaxial_critical_damage=uniaxial)
    assert 0 < critical < 1
    assert critical == approx(uniaxial * (500 * (1 - critical) / stress) ** 2, rel=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: laws.rupture_time(0, **CREEP), "stress must be above 0"),
        (lambda: laws.rupture_time([400, np.nan], **CREEP), "finite"),
        (lambda: laws.rupture_time(1e-30, **CREEP), "too far outside"),
        (lambda: laws.rupture_time(400, critical_damage=1.5, **CREEP), "critical damage"),
        (lambda: laws.creep_damage(STRESS, -1, **CREEP), "time must be at least 0"),
        (lambda: laws.creep_damage(STRESS, 10, **CREEP), "beyond the end of life"),
        (lambda: laws.damage_rate(400, damage=1, **CREEP), "below 1"),
        (lambda: laws.cycle_life(400, hold_time=0, ramp_time=0, **CREEP), "no time"),
        (
            lambda: laws.cycle_life(400, hold_time=1, ramp_time=1, threshold=401, **CREEP),
            "below the threshold",
        ),
        (lambda: laws.pisarenko_lebedev_stress([1, 2], chi=1), "all three"),
        (lambda: laws.pisarenko_lebedev_stress([1, 2, 3], chi=1.1), "χ"),
        (lambda: laws.triaxiality_factor([5, 5, 5], poisson=0.3), "undefined"),
        (lambda: laws.critical_damage_at(501, uts=500, uniaxial_critical_damage=0.2), "tensile strength"),
    ],
)
def test_out_of_range(call, message):
    with pytest.raises(RangeError, match=message):
        call()
