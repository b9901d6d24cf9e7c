from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fatiguedb.errors import RangeError
from fatiguedb.laws.multiaxial import assess_histories, signed_stresses
from fatiguedb.laws.tensors import as_matrices

XX, YY, ZZ, XY, YZ, XZ = np.eye(6)
HYDROSTATIC = XX + YY + ZZ
ROOT3 = np.sqrt(3)


def cycle(mean, amplitude):
    return np.array([mean + part * amplitude for part in (0, 1, 0.3, -1)])


def circle(steps, first, second, mean=0):
    angle = np.linspace(0, 2 * np.pi, steps, endpoint=False)[:, None]
    return mean + np.cos(angle) * first + np.sin(angle) * second


def in_many_axes(history, count=40):
    axes = Rotation.random(count, random_state=3).as_matrix()[:, None]
    turned = axes @ as_matrices(history) @ axes.swapaxes(-1, -2)
    return np.concatenate([[history], turned[..., [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]])


def assess(histories, **options):
    return assess_histories(histories, 300, psi=0.2, **options)


# The linear, quadratic and principal factors, worked by hand.
CASES = {
    "reversed torsion": (cycle(0, 180 * XY), [1, 300 / (180 * ROOT3), 300 / 180]),
    "torsion with a mean": (cycle(100 * XY, 180 * XY), [0.9, 1.5 / ROOT3, 1.5]),
    "static shear, slight bending": (cycle(100 * XY, XX), [900 / 103, 300 / (1 + 20 * ROOT3), 300]),
    "compression": (cycle(-950 * XX, 50 * XX), [6, 6, 6]),
    "hydrostatic": (cycle(0, 100 * HYDROSTATIC), [9, np.inf, 3]),
    "hydrostatic with a mean": (cycle(50 * HYDROSTATIC, 100 * HYDROSTATIC), [90 / 11, np.inf, 30 / 11]),
    "tension": (cycle(250 * XX, 100 * XX), [2, 2, 2]),
    "static tension": (cycle(100 * XX, 0 * XX), [15, 15, 15]),
    "static compression": (cycle(-100 * XX, 0 * XX), [np.inf] * 3),
    "unloaded": (cycle(0, 0 * XX), [np.inf] * 3),
    "equibiaxial with a mean shear": (
        cycle(60 * XY, 100 * (XX + YY)),
        [2.5, 300 / (100 + 12 * ROOT3), 300 / 112],
    ),
    "half-weighted mean": (
        cycle(30 * XX - 90 * YY, 100 * XX),
        [300 / 111, 300 / (100 + 0.1 * np.sqrt(11700)), 300 / 106],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_worked_cases_in_any_axes(name):
    history, expected = CASES[name]
    found = assess(in_many_axes(history))
    np.testing.assert_allclose(found.safety_factor, np.tile(expected, (41, 1)), rtol=1e-11)
    assert not found.non_proportional.any()


@pytest.mark.parametrize("pressure", [-0.01, 0, 0.01])
@pytest.mark.parametrize(
    ("name", "expected"), list(zip(CASES, [1, 0.9, 8.738, 6, 9], strict=False)), ids=list(CASES)[:5]
)
def test_linear_check_values_are_unmoved_by_a_slight_pressure(name, expected, pressure):
    found = assess(in_many_axes(CASES[name][0] + pressure * HYDROSTATIC))
    np.testing.assert_allclose(found.safety_factor[:, 0], expected, rtol=1e-4)


@pytest.mark.parametrize("name", ["torsion with a mean", "equibiaxial with a mean shear"])
def test_the_rounding_of_an_export_does_not_break_a_tie(name):
    history, expected = CASES[name]
    found = assess(in_many_axes(history).round(2)).safety_factor
    np.testing.assert_allclose(found, np.tile(expected, (41, 1)), rtol=2e-4)


def plain_factors(history):
    """The range method step by step, for histories with no ties."""
    one, other = max(
        combinations(as_matrices(history), 2), key=lambda pair: np.linalg.norm(pair[0] - pair[1])
    )
    roots, axes = np.linalg.eigh((one - other) / 2)
    mean = (one + other) / 2
    mean_roots = np.linalg.eigvalsh(mean)
    weight = np.clip(2 * mean_roots[2] / np.ptp(mean_roots), 0, 1)
    criteria = (
        lambda s: max(abs(s[2] - s[0] * 2 / 3), abs(s[0] - s[2] * 2 / 3)),
        lambda s: np.sqrt(1.5) * np.linalg.norm(s - s.mean()),
    )
    normal = axes[:, abs(roots).argmax()]
    stresses = [rule(roots) + 0.2 * weight * rule(mean_roots) for rule in criteria]
    return 300 / np.array([*stresses, abs(roots).max() + 0.2 * max(normal @ mean @ normal, 0)])


@pytest.mark.parametrize(("points", "steps"), [(100, 2), (100, 7), (20, 128), (4, 200)])
def test_random_histories_match_a_search_of_all_pairs(points, steps):
    random = np.random.default_rng(steps)
    histories = random.normal(0, 50, (points, steps, 6)) + random.normal(0, 80, (points, 1, 6))
    expected = [plain_factors(history) for history in histories]
    np.testing.assert_allclose(assess(histories).safety_factor, expected, rtol=1e-11)


@pytest.mark.parametrize("steps", [4, 128, 180])
def test_the_worst_of_tied_pairs_counts_in_any_axes_and_order(steps):
    # Every diameter of this circle is as long as any other; the one in shear is worst by von Mises.
    histories = in_many_axes(circle(steps, 100 * np.sqrt(2) * XX, 100 * XY), count=5)
    found = assess(np.random.default_rng(4).permutation(histories, axis=1))
    np.testing.assert_allclose(found.safety_factor, np.tile(found.safety_factor[0], (6, 1)), rtol=1e-11)
    np.testing.assert_allclose(found.safety_factor[:, 1], ROOT3, rtol=1e-11)
    assert found.non_proportional.all()


def test_holds_and_repeated_cycles_change_nothing():
    history = circle(12, 200 * XX, 80 * XY, mean=40 * XX)
    expected = assess(history).safety_factor
    for repeats in (10, 5000):
        assert assess(np.repeat(history, repeats, axis=0)).safety_factor == pytest.approx(expected, rel=1e-12)


def test_too_many_extreme_steps_are_refused():
    with pytest.raises(RangeError, match="limit is 4000"):
        assess(circle(50_000, 100 * np.sqrt(2) * XX, 100 * XY))


def test_signed_stresses_return_a_uniaxial_stress_as_itself():
    linear, quadratic = signed_stresses([120 * XX, -80 * YY, 60 * XY, -60 * XY])
    assert linear == pytest.approx([120, -80, 100, 100])
    assert quadratic == pytest.approx([120, -80, 60 * ROOT3, 60 * ROOT3])


@pytest.mark.parametrize("name", ["tension", "compression", "hydrostatic", "unloaded"])
def test_signed_method_agrees_where_it_holds(name):
    history, expected = CASES[name]
    found = assess(in_many_axes(history), method="signed")
    np.testing.assert_allclose(found.safety_factor, np.tile(expected, (41, 1)), rtol=1e-11)
    assert not found.sign_unreliable.any()


def test_both_methods_have_one_amplitude_under_proportional_loading():
    random = np.random.default_rng(5)
    tensors = random.normal(0, 100, (500, 6))
    histories = tensors[:, None] * random.uniform(-1, 1, (500, 5, 1))
    signed, ranged = assess(histories, method="signed").amplitude, assess(histories).amplitude
    np.testing.assert_allclose(signed[:, 1:], ranged[:, 1:], rtol=1e-11)
    # Where σ₂ decides the hydrostatic sign, the signed rule takes the lesser linear form.
    roots = np.linalg.eigvalsh(as_matrices(tensors))
    plain = roots.sum(axis=1) * (roots[:, 0] + roots[:, 2]) > 0
    np.testing.assert_allclose(signed[plain, 0], ranged[plain, 0], rtol=1e-11)
    assert (signed[~plain, 0] < ranged[~plain, 0]).all()


def test_signed_method_is_flagged_where_it_hides_or_invents_an_amplitude():
    hidden = assess(in_many_axes(np.array([180 * XY, -180 * XY])), method="signed")
    assert (hidden.amplitude[:, :2] == 0).all()
    assert hidden.sign_unreliable.all()
    invented = assess(np.array([100 * (XY + XX), 100 * (XY - XX)]), method="signed")
    assert invented.amplitude[1] == pytest.approx(200)
    assert invented.sign_unreliable


@pytest.mark.parametrize(
    ("history", "options", "message"),
    [
        ([XX], {}, "two steps"),
        ([XX, -XX], {"method": "tresca"}, "not a method"),
        ([XX, -XX], {"shear_ratio": 1.5}, "at most 1"),
    ],
)
def test_out_of_range_is_refused(history, options, message):
    with pytest.raises(RangeError, match=message):
        assess(history, **options)
