import csv

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fatiguedb
from fatiguedb.errors import FatigueError
from fatiguedb.fields import KINDS, stored_fields
from fatiguedb.ingest.export import write_records
from fatiguedb.ingest.options import ImportOptions
from fatiguedb.ingest.reading import read_frame
from fatiguedb.ingest.writing import csv_bytes
from tests.ingest.helpers import values

TEXTS = [
    "=1+1",
    "009",
    "'x",
    "'=x",
    "1,234",
    "+1",
    "-",
    "@a",
    "#N/A",
    "n/a",
    "Total",
    "runout",
    'σ "a";\nb',
    "_x0041_",
]
OWN = {
    "sn": {
        "amplitude": 1000 / 3,
        "mean": -1.234,
        "cycles": 120.125,
        "outcome": "runout",
        "hold_time": "130s",
    },
    "limits": {"amplitude": 245.125, "mean": 0, "shear_amplitude": 70, "phase": 90, "role": "validation"},
    "profiles": {"depth": 0.001, "stress": -600.5, "direction": "hoop", "location": "smooth"},
    "creep": {"stress": 100, "time": 1.234, "outcome": "failure", "min_rate": 1.5e-9},
    "tensile": {"uts": 500.001, "elongation": 0.25, "poisson": 0.3, "melting_point": 1400},
}


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_an_export_reads_back_to_the_same_records(lab, tmp_path, ending):
    def stored(of, kind):
        return [{name: record.get(name) for name in stored_fields(kind)} for record in of.records(kind)]

    with fatiguedb.Lab(tmp_path / "second.db", user="tester") as second:
        for kind in KINDS:
            common = {"material": "=Сталь", "series": f"-{kind}", "diameter": 9.4, "date": "2024-01-02"}
            rows = [OWN[kind] | common | {"specimen": text, "note": text, "operator": text} for text in TEXTS]
            lab.exclude(kind, lab.add_many(kind, rows).records[0]["id"], reason="=broke in the grip")
            path = tmp_path / f"{kind}{ending}"
            lab.export(kind, path)
            assert second.import_files(path).warnings == []
            assert stored(second, kind) == stored(lab, kind)
            assert lab.import_files(path).unchanged == len(TEXTS)


@given(
    st.text(st.characters(exclude_categories=["Cc", "Cs"]) | st.sampled_from("'=+#\"\n,;"), min_size=1).map(
        str.strip
    )
)
def test_any_text_survives_csv(text):
    content = csv_bytes(["kind", "material", "uts [MPa]", "note"], [["tensile", "X", 500.0, text]])
    assert values(content)[0].get("note", "") == text


def test_no_text_is_live_as_a_formula(tmp_path):
    listing = [
        {"id": 1, "name": text, "parameters": {"k": text}} for text in ("=1+1", "+A1", "-A1", "@A1", "{=A1}")
    ]
    write_records("fits", listing, tmp_path / "fits.xlsx")
    write_records("fits", listing, tmp_path / "fits.csv")
    cells = openpyxl.load_workbook(tmp_path / "fits.xlsx").active["B"][1:]
    assert [(cell.data_type, cell.value) for cell in cells] == [("s", row["name"]) for row in listing]
    rows = csv.reader((tmp_path / "fits.csv").read_text().splitlines())
    assert [row[1] for row in rows] == ["name", "'=1+1", "'+A1", "'-A1", "'@A1", "{=A1}"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_filled_template_imports(lab, tmp_path, kind):
    path = tmp_path / "form.xlsx"
    lab.template(kind, path)
    book = openpyxl.load_workbook(path)
    typed = OWN[kind] | {"material": "X"}
    book.active.append([typed.get(cell.value.split(" ")[0]) for cell in book.active[1]])
    book.save(path)
    assert lab.import_files(path).added == 1
    assert len(lab.records(kind)) == 1


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(FatigueError, match=r"\.csv or \.xlsx"):
        write_records("sn", [], tmp_path / "sn.pdf")


def test_a_frame_is_read_as_its_csv():
    frame = pd.DataFrame(
        {"σa [MPa]": [245.125, 200], "N": [120.125, 1e7], "runout": [False, True], "note": ["=x", None]},
        index=pd.Index(["009", "010"], name="specimen"),
    ).assign(date=pd.Timestamp("2024-01-02"))
    reading = read_frame(frame, "frame", ImportOptions(set={"material": "X", "mean": 0}))
    assert reading.rows[0].values == {
        "specimen": "009", "amplitude": 245.125, "cycles": 120.125, "outcome": "failure", "note": "=x",
        "date": "2024-01-02", "material": "X", "mean": 0,
    }  # fmt: skip
    assert values(reading.content, **reading.options) == [row.values for row in reading.rows]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    "note", ["Err:502", "1;2;3;4;5;6;7;8;9", "1\t2\t3\t4\t5\t6", "a\nResults Table 1\nb", "Standardkraft"]
)
def test_a_note_cannot_change_how_an_export_is_read(tmp_path, note, suffix):
    path = tmp_path / f"export{suffix}"
    write_records("tensile", [{"material": "M", "uts": 500.0, "note": note}], path)
    assert values(path.read_bytes()) == [{"material": "M", "uts": 500, "note": note}]
