import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fatiguedb.errors import RangeError
from fatiguedb.laws import mean_stress as laws

LIMITS = {
    "brittle": lambda mean: laws.brittle_limit(300, mean, 900, 0.5),
    "ductile": lambda mean: laws.ductile_limit(300, mean, 900, 1.4),
    "goodman": lambda mean: laws.goodman_limit(300, mean, 900),
    "gerber": lambda mean: laws.gerber_limit(300, mean, 900),
    "soderberg": lambda mean: laws.soderberg_limit(300, mean, 900),
    "morrow": lambda mean: laws.morrow_limit(300, mean, 1350),
    "swt": lambda mean: laws.swt_limit(300, mean),
    "walker": lambda mean: laws.walker_limit(300, mean, 0.7),
    "linear": lambda mean: laws.linear_limit(300, mean, 0.2),
}


@pytest.mark.parametrize(
    ("name", "mean", "expected"),
    [
        ("brittle", 225, 200),  # arccos(1/2) is π/3
        ("ductile", 600, 300 * 0.5**1.4),
        ("goodman", 450, 150),
        ("gerber", 450, 225),
        ("soderberg", 300, 200),
        ("morrow", 450, 200),
        ("swt", 450, 150),  # √(600 · 150) is 300
        ("walker", 300 / 2**0.3, 300 / 2**0.3),  # R = 0
        ("linear", 250, 250),  # R = 0, so ψ is 300/250 − 1
    ],
)
def test_closed_forms(name, mean, expected):
    assert LIMITS[name](mean) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", LIMITS)
def test_the_limit_falls_with_tension_and_gains_nothing_from_compression(name):
    assert LIMITS[name]([-500, -1, 0]) == pytest.approx([300] * 3, rel=1e-14)
    assert np.all(np.diff(LIMITS[name](np.linspace(0, 899, 200))) < 0)


@given(st.floats(0.05, 0.95), st.floats(0.3, 3))
def test_exponents_invert_their_laws(fraction, exponent):
    mean = 900 * fraction
    brittle, ductile = (law(300, mean, 900, exponent) for law in (laws.brittle_limit, laws.ductile_limit))
    assert laws.brittle_exponent(300, brittle, mean, 900) == pytest.approx(exponent, rel=1e-9)
    assert laws.ductile_exponent(300, ductile, mean, 900) == pytest.approx(exponent, rel=1e-9)


@given(st.floats(1, 2000), st.floats(-2000, 2000), st.floats(0.01, 1))
def test_equivalent_amplitudes_invert_their_laws(amplitude, mean, constant):
    walker, linear = (
        law(amplitude, mean, constant) for law in (laws.walker_equivalent, laws.linear_equivalent)
    )
    assert laws.walker_limit(walker, mean, constant) == pytest.approx(amplitude, rel=1e-9)
    assert laws.linear_limit(linear, mean, constant) == pytest.approx(amplitude, rel=1e-9)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: laws.brittle_limit(300, 900, 900, 0.5), "not below the tensile strength"),
        (lambda: laws.ductile_limit(300, [100, 950], 900, 1), "950 MPa is not below"),
        (lambda: laws.soderberg_limit(300, 700, 650), "yield strength"),
        (lambda: laws.brittle_limit(300, 100, 900, 0), "γ"),
        (lambda: laws.goodman_limit(-300, 100, 900), "strength"),
        (lambda: laws.gerber_limit(300, np.nan, 900), "finite"),
        (lambda: laws.walker_limit(300, 100, 1.2), "at most 1"),
        (lambda: laws.linear_limit(300, 700, 0.5), "no amplitude"),
        (lambda: laws.linear_limit(300, 100, -0.1), "ψ"),
        (lambda: laws.brittle_exponent(300, 300, 100, 900), "below the fully reversed"),
        (lambda: laws.ductile_exponent(300, 200, 0, 900), "mean stress"),
    ],
)
def test_out_of_range(call, cause):
    with pytest.raises(RangeError, match=cause):
        call()
