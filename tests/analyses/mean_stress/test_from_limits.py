"""Fits on stored limits. With σn = 300 and σu = 900, a limit of 200 at a mean of 225 gives γ = 0.5."""

import numpy as np
import pytest
from scipy import optimize, stats

from fatiguedb.errors import FitError, RangeError


@pytest.fixture
def add(lab):
    def limit(mean, amplitude, **fields):
        return lab.add("limits", material="M", mean=mean, amplitude=amplitude, **fields)

    lab.add("tensile", material="M", uts=900, yield_strength=700, elongation=12)
    limit(0, 300, series="plain", loading="axial")
    return limit


def fit(lab, **options):
    return lab.fit("mean-stress", material="M", **options)


def says(found, text):
    return any(text in warning for warning in found.warnings)


def brittle(mean, gamma):
    return 600 / np.pi * np.arccos((np.asarray(mean) / 900) ** gamma)


def test_several_pairs_agree_with_scipy(lab, add):
    means, amplitudes = np.array([100, 225, 400, 550]), np.array([238, 196, 163, 125])
    for mean, amplitude in zip(means.tolist(), amplitudes.tolist(), strict=True):
        add(mean, amplitude, series="plain")
    found = fit(lab)
    [gamma], [[variance]] = optimize.curve_fit(brittle, means, amplitudes, [0.5], xtol=1e-13, ftol=1e-13)
    factor = np.exp(stats.t.ppf(0.975, 3) * np.sqrt(variance) / gamma)
    estimate = found.parameters["gamma"]
    assert (estimate.lower, estimate.value, estimate.upper) == pytest.approx(
        (gamma / factor, gamma, gamma * factor), rel=1e-6
    )
    [without_first], _ = optimize.curve_fit(brittle, means[1:], amplitudes[1:], [0.5])
    left_out = [row.predicted for row in found.result.comparisons if row.role == "leave-one-out"]
    assert (len(left_out), left_out[0]) == (4, pytest.approx(brittle(100, without_first), rel=1e-6))
    assert {rival.count for rival in found.result.ranking} == {4}


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize(
    ("model", "name", "value"),
    [("linear", "psi", 0.25), ("morrow", "sigma_f", 1200), ("walker", "walker_exponent", 1 - np.log2(1.25))],
)
def test_rival_constants_from_a_limit_at_zero_ratio(lab, add, model, name, value, copies):
    for _ in range(copies):
        add(240, 240)
    found = fit(lab, model=model)
    assert found.parameters[name].value == pytest.approx(value, rel=1e-8)
    assert lab.predict("limit", found, mean=240)["amplitude"] == pytest.approx(240, rel=1e-8)


@pytest.mark.parametrize(
    ("elongation", "model"), [(20, "brittle"), (30, "ductile"), (25, None), (3, "brittle")]
)
def test_the_elongation_chooses_the_model(lab, add, elongation, model):
    add(225, 200)
    lab.edit("tensile", 1, elongation=elongation, reason="test")
    if model is None:
        with pytest.raises(FitError, match="between"):
            fit(lab)
    else:
        found = fit(lab)
        assert (found.model, says(found, "meant for an elongation")) == (model, elongation == 3)


def test_validation_rows_never_calibrate(lab, add):
    add(225, 200)
    add(400, 100, role="validation")
    add(0, 250, role="validation")
    add(0, 400, role="validation", cycles=1e5)
    lonely = add(225, 390, cycles=1e5)
    found = fit(lab)
    assert found.parameters["gamma"].value == pytest.approx(0.5)
    assert says(found, f"limit {lonely['id']} ")


@pytest.mark.parametrize(
    "other",
    [
        {"series": "peened", "treatment": "shot peened"},
        {"series": "large", "reference_series": "plain"},
        {"series": "notched", "kt": 2.5},
        {"series": "bent", "loading": "rotating-bending"},
        {"series": "twisted", "loading": "torsion"},
        {"shear_amplitude": 80},
        {"temperature": 400},
    ],
    ids=str,
)
def test_other_specimens_and_loadings_stay_out(lab, add, other):
    add(225, 200, series="R", loading="axial")
    first = fit(lab)
    add(0, 170, **other)
    assert not lab.status().stale
    assert first.parameters["gamma"].value == fit(lab).parameters["gamma"].value == pytest.approx(0.5)


def test_notched_specimens_get_a_fit_of_their_own(lab, add):
    add(225, 200)
    add(0, 150, series="notched", kt=2)
    add(450, 100, series="notched R", kt=2)
    plain, notched = fit(lab), fit(lab, like="notched")
    assert (plain.parameters["gamma"].value, notched.parameters["gamma"].value) == pytest.approx((0.5, 1))
    assert says(plain, "left out: 'notched R'")
    assert lab.get_fit(plain.id).superseded_by is None


def test_each_size_is_paired_with_its_own_strength(lab, add):
    lab.edit("series", 1, diameter=8, reason="test")
    add(0, 240, series="large", diameter=40)
    add(225, 160, series="large R", diameter=40)
    found = fit(lab)
    assert found.parameters["gamma"].value == pytest.approx(0.5)
    assert lab.predict("limit", found, mean=225, series="plain")["amplitude"] == pytest.approx(200)
    with pytest.raises(FitError, match="several diameters"):
        lab.predict("limit", found, mean=225)


def test_loadings_are_never_mixed(lab, add):
    add(225, 200)
    add(0, 350, series="bent", loading="bending")
    with pytest.raises(FitError, match="--loading"):
        fit(lab)
    found = fit(lab, loading="axial")
    assert found.parameters["gamma"].value == pytest.approx(0.5)
    assert says(found, "taken as axial")


def test_only_what_bears_on_the_result_makes_it_stale(lab, add):
    add(225, 200, series="plain")
    first = fit(lab)
    lab.add("creep", material="M", series="creep", stress=500, time=10, outcome="failure")
    lab.add("tensile", material="M", temperature=500, uts=600)
    lab.add("tensile", material="M", modulus=200_000)
    lab.add("sn", material="M", series="new", amplitude=400, mean=0, cycles=1e5, outcome="failure")
    assert not lab.status().stale
    add(400, 150)
    [refit] = lab.recalibrate().refitted
    assert refit.old.id == first.id
    assert [row.predicted for row in refit.forecast] == pytest.approx([brittle(400, 0.5)])


def test_a_fixed_exponent_is_validated_by_every_limit(lab, add):
    add(225, 210)
    found = fit(lab, fix={"gamma": 0.5})
    assert found.parameters["gamma"].fixed
    assert [(row.role, row.predicted) for row in found.result.comparisons] == [
        ("validation", pytest.approx(200))
    ]
    with pytest.raises(FitError, match="gamma belongs to the brittle model"):
        fit(lab, model="ductile", fix={"gamma": 0.5})
    with pytest.raises(RangeError, match="γ"):
        fit(lab, fix={"gamma": -1})


def test_a_model_with_no_constant_needs_no_asymmetric_test(lab, add):
    found = fit(lab, model="soderberg")
    answer = lab.predict("limit", found, mean=350)
    assert (answer["amplitude"], found.result.comparisons) == (pytest.approx(150), ())
    assert says(answer, "extrapolation")


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ([], "No calibration limit under a tensile mean"),
        ([(-200, 350, {})], "No calibration limit under a tensile mean"),
        ([(225, 200, {"role": "validation"})], "No calibration limit under a tensile mean"),
        ([(225, 200, {"cycles": 1e6})], "no fully reversed strength .* 1e6 cycles"),
        ([(225, 425, {})], "amplitudes, not maximum stresses"),
        ([(100, 299, {}), (400, 380, {})], "amplitudes, not maximum stresses"),
        ([(900, 20, {})], "not below the tensile strength"),
    ],
)
def test_refusals_name_the_cause(lab, add, limits, cause):
    for mean, amplitude, fields in limits:
        add(mean, amplitude, **fields)
    with pytest.raises((FitError, RangeError), match=cause):
        fit(lab)


def test_range_warnings(lab, add):
    add(225, 200)
    texts = ["doubtful above 0.65", "yield strength", "low-cycle", "half the melting", "no credit", "5 Hz"]
    assert [text for text in texts if says(fit(lab), text)] == []
    add(600, 120, role="validation")
    add(-100, 330, role="validation")
    add(0, 500, cycles=5000)
    add(225, 330, cycles=5000, role="validation")
    lab.add(
        "sn", material="M", series="plain", amplitude=300, mean=0, cycles=1e7, outcome="runout", frequency=5
    )
    lab.edit("materials", 1, melting_point=313, reason="just under twice 293.15 K")
    found = fit(lab)
    assert [text for text in texts if says(found, text)] == texts


def test_three_specimens_near_a_limit_establish_it(lab, add):
    add(225, 200, series="plain")
    cycles = [(285, 0), (300, 0), (315, 0), (190, 225), (210, 225), (211, 225), (200, 100)]
    common = {"material": "M", "series": "plain", "cycles": 1e7, "outcome": "runout"}
    lab.add_many("sn", [common | {"amplitude": amplitude, "mean": mean} for amplitude, mean in cycles])
    assert says(fit(lab), "fewer for stored limit 2.")
    lab.add("sn", amplitude=200, mean=225, **common)
    assert not says(fit(lab), "established")
