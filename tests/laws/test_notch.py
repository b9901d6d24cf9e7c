import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from fatiguedb.errors import RangeError
from fatiguedb.laws.notch import makhutov, neuber


def test_makhutov_reproduces_the_centrifuge_paper():
    root = makhutov(4.74, 116.18, 447, 0.0672)
    assert root.k_stress == pytest.approx(3.927, abs=5e-4)
    assert root.k_strain == pytest.approx(5.216, abs=5e-4)
    assert root.stress == pytest.approx(456.2, abs=0.05)


@pytest.mark.parametrize("rule", [makhutov, neuber])
def test_both_factors_are_kt_below_first_yield(rule):
    root = rule(2.5, [0, 100, 160], 400, 0.1)
    assert root.k_stress.tolist() == root.k_strain.tolist() == [2.5] * 3
    assert root.stress.tolist() == [0, 250, 400]


def strain(stress, m):
    """In units of the proportional limit and its strain."""
    return stress if stress <= 1 else stress ** (1 / m)


@given(kt=st.floats(1.5, 6), s=st.floats(0.05, 1.3), m=st.floats(0.05, 1), is_neuber=st.booleans())
def test_closed_forms_solve_the_rule_on_the_hardening_curve(kt, s, m, is_neuber):
    product = kt**2 if is_neuber or kt * s <= 1 else kt**2 / (kt * s) ** (0.5 * (1 - m) * (1 - s + 1 / kt))
    local = brentq(lambda x: x * strain(x, m) - product * s * strain(s, m), 0, 10, xtol=1e-14)
    root = (neuber if is_neuber else makhutov)(kt, 400 * s, 400, m)
    assert root.stress == pytest.approx(400 * local, rel=1e-10)
    assert root.k_strain == pytest.approx(strain(local, m) / strain(s, m), rel=1e-10)


def test_without_hardening_the_root_stays_at_the_proportional_limit():
    assert makhutov(3, np.array([200, 300, 400]), 400, 0).stress == pytest.approx([400] * 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.9, 100, 400, 0.1), "Kt must be at least 1"),
        ((2, -100, 400, 0.1), "nominal stress must be at least 0"),
        ((2, 100, 0, 0.1), "proportional limit must be above 0"),
        ((2, 100, 400, 19.2), "hardening exponent must be at most 1"),
        ((2, np.nan, 400, 0.1), "finite"),
        ((1, 480, 400, 0.1), "does not hold"),
        ((2, 40000, 400, 0.1), "does not hold"),
    ],
)
def test_out_of_range_is_refused(arguments, message):
    with pytest.raises(RangeError, match=message):
        makhutov(*arguments)
