import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from fatiguedb.errors import RangeError
from fatiguedb.laws.residual import critical_depth, hardened_limit, mean_integral_stress


def test_check_profile():
    depth = critical_depth(9.4)
    assert depth == pytest.approx(0.20304, abs=1e-12)
    found = mean_integral_stress([0, 0.05, 0.1, 0.2, 0.3], [-400, -520, -480, -250, -40], depth)
    assert found == pytest.approx(-376.112, abs=5e-4)


def test_a_straight_profile_that_ends_at_the_critical_depth():
    found = mean_integral_stress([0, 0.52704], [-500, 0], critical_depth(24.4))
    assert found == pytest.approx(-500 * (1 - 2 / np.pi), rel=1e-9)


@given(
    st.lists(st.tuples(st.floats(0.005, 0.2), st.floats(-1000, 500)), min_size=2, max_size=12),
    st.floats(0.05, 1),
)
def test_agrees_with_quadrature(steps, share):
    gaps, stress = np.array(steps).T
    depth = np.cumsum(gaps) - gaps[0]
    crack = share * depth[-1]
    kinks = np.arcsin(depth[depth < crack] / crack)
    area, _ = quad(lambda angle: np.interp(crack * np.sin(angle), depth, stress), 0, np.pi / 2, points=kinks)
    assert mean_integral_stress(depth, stress, crack) == pytest.approx(2 * area / np.pi, abs=1e-6)


def test_compression_raises_the_limit_and_tension_lowers_it():
    assert hardened_limit(110, [-200, 100], 0.36) == pytest.approx([182, 74])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mean_integral_stress([0, 0.2], [-400, -250], 0.20304), "short of the critical depth"),
        (lambda: mean_integral_stress([0.01, 0.3], [-400, -250], 0.2), "start at the surface"),
        (lambda: mean_integral_stress([0, 0.3, 0.3], [-400, -250, -200], 0.2), "none repeated"),
        (lambda: mean_integral_stress([0, 0.3], [-400], 0.2), "each depth"),
        (lambda: critical_depth(0), "diameter"),
        (lambda: hardened_limit(110, 400, 0.36), "no fatigue limit"),
        (lambda: hardened_limit(110, -400, -0.36), "β_σ"),
    ],
)
def test_out_of_range(call, cause):
    with pytest.raises(RangeError, match=cause):
        call()
