import numpy as np
import pytest
from scipy import integrate, stats

from fatiguedb.errors import RangeError
from fatiguedb.laws import sn
from fatiguedb.laws._random_limit import log_density, log_survival, survival_deviate

PANEL = (37.180, -5.100, 0.289, 5.366, 0.031)


def test_basquin_line_and_its_inverse():
    assert sn.basquin_life([100, 1000], 16, 5) == pytest.approx([1e6, 10], rel=1e-12)
    assert sn.basquin_strength(1e6, 16, 5) == pytest.approx(100, rel=1e-12)


def test_knee_curve_is_flat_past_the_knee():
    assert sn.knee_life(600, 5, 300, 3.2e6) == pytest.approx(1e5, rel=1e-12)
    assert sn.knee_strength([1e5, 3.2e6, 1e9], 5, 300, 3.2e6) == pytest.approx([600, 300, 300], rel=1e-12)


def test_scatter_ratio_spans_ten_to_ninety_per_cent():
    assert sn.scatter_ratio(0.2) == pytest.approx(10 ** (0.4 * stats.norm.ppf(0.9)), rel=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda: sn.basquin_life(0, 16, 5),
        lambda: sn.basquin_life(100, 16, -5),
        lambda: sn.basquin_life(1e-90, 16, 5),
        lambda: sn.basquin_strength(np.nan, 16, 5),
        lambda: sn.knee_life([400, 300], 5, 300, 1e6),
        lambda: sn.random_limit_survival(300, 1e6, 37, 1, 0.3, 5.4, 0.03),
        lambda: sn.random_limit_survival(300, 1e6, 37, -5, 0.3, 5.4, 0),
    ],
)
def test_out_of_range_is_refused(call):
    with pytest.raises(RangeError):
        call()


@pytest.mark.parametrize(
    ("constants", "amplitude", "cycles"),
    [
        (PANEL, 270, 6e6),
        (PANEL, 380, 1.2e5),
        ((20.5, -2, 0.3, 5.7, 0.03), 300, 1e7),
        ((20.5, -2, 0.3, 5.7, 0.03), 285, 1e9),
        ((20.5, -2, 0.02, 5.7, 0.1), 350, 2e5),
        ((15.7, -0.74, 0.78, 5.68, 0.037), 304, 2e6),
    ],
)
def test_random_limit_survival_equals_adaptive_quadrature(constants, amplitude, cycles):
    b0, b1, sigma, mu, sigma_limit = constants

    def broken(v):
        life = stats.norm.cdf(np.log(cycles), b0 + b1 * np.log(amplitude - np.exp(v)), sigma)
        return life * stats.norm.pdf(v, mu, sigma_limit)

    expected = integrate.quad(broken, mu - 8 * sigma_limit, np.log(amplitude), limit=200)[0]
    assert 1 - sn.random_limit_survival(amplitude, cycles, *constants) == pytest.approx(expected, rel=2e-5)


def test_random_limit_with_a_sharp_limit_is_lognormal():
    expected = stats.norm.sf(np.log(1e5), 20.5 - 2 * np.log(100), 0.3)
    found = sn.random_limit_survival(400, 1e5, 20.5, -2, 0.3, np.log(300), 1e-7)
    assert found == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("function", [log_density, log_survival, survival_deviate])
def test_random_limit_gradients_equal_differences(function):
    point, x, w = np.array([20.5, -2, 0.3, 5.7, 0.03]), np.log([305.0, 400]), np.log([3e6, 5e4])
    differences = [
        (function(point + step, x, w)[0] - function(point - step, x, w)[0]) / 2e-6
        for step in 1e-6 * np.eye(5)
    ]
    assert function(point, x, w)[1] == pytest.approx(np.transpose(differences), rel=1e-5)
