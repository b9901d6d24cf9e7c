import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fatiguedb.errors import RangeError
from fatiguedb.laws.tensors import as_matrices, hydrostatic_stress, principal_stresses, von_mises


def test_invariants_of_plane_stress_match_mohrs_circle():
    tensor = [80, 20, 0, 40, 0, 0]
    assert principal_stresses(tensor) == pytest.approx([100, 0, 0], abs=1e-12)
    assert von_mises(tensor) == pytest.approx(100, rel=1e-14)
    assert hydrostatic_stress(tensor) == pytest.approx(100 / 3, rel=1e-14)


def test_components_are_in_the_stated_order():
    assert as_matrices(np.arange(1.0, 7)).tolist() == [[1, 4, 6], [4, 2, 5], [6, 5, 3]]


def test_random_tensors_match_lapack_and_keep_their_shape():
    tensors = np.random.default_rng(1).normal(0, 200, (3, 5000, 6))
    expected = np.linalg.eigvalsh(as_matrices(tensors))[..., ::-1]
    np.testing.assert_allclose(principal_stresses(tensors), expected, rtol=0, atol=1e-11)
    differences = expected - np.roll(expected, 1, axis=-1)
    np.testing.assert_allclose(von_mises(tensors), np.sqrt((differences**2).sum(-1) / 2), rtol=1e-12)


@pytest.mark.parametrize("gap", [0, 1e-12, 1e-8, 1e-4])
@pytest.mark.parametrize(
    "roots", [(1, 0, 0), (0, 0, -1), (1, 1, 0), (1, 1, 1), (1e4 + 1, 1e4, 1e4), (1, 0, -1)]
)
def test_repeated_roots_are_exact_to_rounding_and_stay_in_order(roots, gap):
    expected = 300 * np.sort(np.add(roots, [gap, 0, -gap]))[::-1]
    axes = Rotation.random(500, random_state=2).as_matrix()
    matrices = axes @ np.diag(expected) @ axes.transpose(0, 2, 1)
    found = principal_stresses(matrices[:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]])
    assert abs(found - expected).max() < 1e-14 * abs(expected).max()
    assert (np.diff(found) <= 0).all()


def test_zero_tensor_has_zero_roots():
    assert principal_stresses(np.zeros(6)).tolist() == [0, 0, 0]


def test_missing_component_is_named():
    with pytest.raises(RangeError, match="six components"):
        principal_stresses(np.ones((4, 5)))
    with pytest.raises(RangeError, match=r"syz of the tensor at \[1\]"):
        von_mises([[0] * 6, [1, 2, 3, 4, np.nan, 6]])
