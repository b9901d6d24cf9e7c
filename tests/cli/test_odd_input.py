import pytest

from tests.support import add_point, write_table


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["show", "fits", 2], 1, "There is no fit 2."),
        (["approve", 2, "--by", "Koval"], 1, "There is no report 2."),
        (["exclude", "limits", 2, "--reason", "grip"], 1, "There is no limits record 2."),
        (["list", "sn", "--material", "\udcff"], 1, "There is no material"),
        (["list", "sn", "--material", " C45 "], 0, "C45"),
        (["log", "--last", 10**30], 2, "not in the range"),
        (["check", "--head", "abc"], 1, "Give all 64 characters"),
    ],
)
def test_odd_arguments_get_a_plain_answer(lab, run, words, code, message):
    add_point(lab)
    assert message in run(*words, code=code).output


def test_an_audit_head_may_be_typed_in_capitals_and_groups(lab, run):
    add_point(lab)
    head = lab.check().head.upper()
    assert run("check", "--head", f"{head[:32]} {head[32:]}", "--json")["ok"]


def test_a_files_options_are_json_and_not_text(run, tmp_path):
    run("import", write_table(tmp_path / "a.csv", "C45,A,,320,0,120000,failure"), "--set", "operator=Ivan")
    assert run("list", "files", "--json")[0]["options"] == {"set": {"operator": "Ivan"}}
    assert run("show", "files", 1, "--json")["options"] == {"set": {"operator": "Ivan"}}


def test_a_prediction_leaves_out_the_options_that_were_not_given(lab, run):
    for amplitude, cycles in ((400, 5e4), (380, 9e4), (350, 1.5e5), (300, 5.2e5), (280, 9e5)):
        add_point(lab, amplitude=amplitude, cycles=cycles)
    printed = run("predict", "life", "--fit", lab.fit("sn").id, "--amplitude", 320).stdout
    assert "cycles: " in printed
    assert "none" not in printed


def test_a_limit_that_leaves_its_series_keeps_its_loading(run):
    run("add", "limits", "material=C45", "series=A", "loading=bending", "amplitude=250", "mean=0")
    assert (
        run("edit", "limits", 1, "series=", "--reason", "from a handbook", "--json")["loading"] == "bending"
    )
