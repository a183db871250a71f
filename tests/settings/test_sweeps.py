"""Sweeps over rows, from a list or from a table."""

import json
from pathlib import Path

import pandas as pd
import pytest

from extgrid.errors import StudyError
from extgrid.settings import parameter_tables, reading
from extgrid.settings.loading import checked, load_study
from extgrid.settings.parameter_tables import read_parameter_table
from extgrid.settings.study import Study
from extgrid.settings.writing import as_json, as_yaml

CLEAN = "strike,rate,put,town\n90,0.01,true,Zürich\n1100,-1.25e-3,false,007\n"
ROWS = [
    {"strike": 90, "rate": 0.01, "put": True, "town": "Zürich"},
    {"strike": 1100, "rate": -0.00125, "put": False, "town": "007"},
]


def load(folder, keys, table=CLEAN):
    (folder / "cases.csv").write_text(table, encoding="utf-8")
    (folder / "study.yaml").write_text(f"dimensions: 2\nsizes: 4\nintegrands: {{function: m.py:f, {keys}}}", "utf-8")
    return load_study([folder / "study.yaml"])


def read(folder, content):
    (folder / "cases.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_parameter_table(folder / "cases.csv")


def identities(study):
    return [(name, f.identity) for name, f in study.problems.items()]


def test_a_grid_a_list_a_table_and_a_data_frame_give_the_same_integrands(tmp_path):
    grid = identities(load(tmp_path, "parameters: {k: [1, 2.5], on: [a]}"))
    assert [name for name, _ in grid] == ["f(k=1, on=a)", "f(k=2.5, on=a)"]
    assert identities(load(tmp_path, "parameters: [{k: 1, on: a}, {on: a, k: 2.5}, {k: 1, on: a}]")) == grid
    assert identities(load(tmp_path, "parameter_table: cases.csv", "k,on\n1,a\n2.5,a\n1,a")) == grid
    entry = {"function": "m.py:f", "parameters": pd.DataFrame({"k": [1, 2.5], "on": "a"}, dtype=object)}
    assert identities(checked({"dimensions": 2, "sizes": 4, "integrands": entry}, Path(), "the study")) == grid


def test_a_table_combines_with_fixed_and_swept_parameters(tmp_path):
    study = load(tmp_path, "parameter_table: cases.csv, parameters: {fixed: 3, m: [1, 2]}", "k\n5\n6")
    assert identities(study) == identities(load(tmp_path, "parameters: {k: [5, 6], fixed: 3, m: [1, 2]}"))


def test_a_list_in_a_row_is_passed_whole(tmp_path):
    assert load(tmp_path, "parameters: [{w: [1, 2]}]").problems["f(w=[1, 2])"].model.parameters == {"w": [1, 2]}


def test_a_study_as_run_needs_the_table_no_more(tmp_path):
    study = load(tmp_path, "parameter_table: cases.csv, parameters: {fixed: 3}")
    (tmp_path / "cases.csv").unlink()
    assert identities(Study.model_validate(json.loads(json.dumps(study.as_run())))) == identities(study)
    for write in (as_json, as_yaml):
        (tmp_path / "again.yaml").write_text(write(study.as_run()), encoding="utf-8")
        assert identities(load_study([tmp_path / "again.yaml"])) == identities(study)


def test_models_take_rows_too(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "cases.tsv").write_text("steps\n3\n5\n")
    settings = {"measure": "chains", "methods": "mc", "dimensions": 1, "sizes": 4, "folder": "data"}
    for keys in ({"parameter_table": "cases.tsv"}, {"parameters": [{"steps": 3}, {"steps": 5}]}):
        study = checked(settings | {"models": {"name": "linear-gaussian"} | keys}, tmp_path, "the study")
        assert list(Study(**study.as_run()).problems) == ["linear-gaussian(steps=3)", "linear-gaussian(steps=5)"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("parameters: []", "from 1 to 100,000 rows"),
        ("parameters: [{k: 1}, {kk: 2}]", "row 2: expected the names of row 1, k,"),
        ("parameters: [{k: 1}], parameter_table: cases.csv", "not both"),
        ("parameters: {rate: 1}, parameter_table: cases.csv", "rate is in both"),
        ("inputs: {rate: norm}, parameter_table: cases.csv, dimensions: 1", "rate is in both `inputs`"),
        ("parameter_table: absent.csv", "parameter_table: cannot read .*absent.csv"),
        ("parameter_table: {a: 1}", "expected the path of one CSV"),
    ],
)
def test_faulty_keys_are_refused(tmp_path, keys, message):
    with pytest.raises(StudyError, match=message):
        load(tmp_path, keys)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", ",,\n", "\n\n,,,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", " , ", ",\t", "\u00a0|")),
        CLEAN.replace(",", ";").replace(".", ",").replace("true", "WAHR").replace("false", "FALSE"),
        CLEAN.replace("0.01", "０．０１"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("0.01", '"0,01"').replace("-1.25e-3", '"−0,00125"'),
        "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
        "\n\n" + "".join(f",{line}\n" for line in CLEAN.splitlines()),
    ],
)
def test_however_a_table_was_saved(tmp_path, content):
    assert repr(read(tmp_path, content)) == repr(ROWS)


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("k\n0,5\n1,125", [0.5, 1.125]),
        ("k,m\n1.125,1", [1.125]),
        ("k;m\n1,125;1", [1.125]),
        ("k;m\n1.125;0.5", [1.125]),
        ('k\nauto\n3\nnull\n"a, b"\n2024-01-02', ["auto", 3, None, "a, b", "2024-01-02"]),
        ("k\nNA\nEU", ["NA", "EU"]),
    ],
)
def test_cells_have_the_type_that_they_look(tmp_path, content, values):
    assert [row["k"] for row in read(tmp_path, content)] == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n", "the table is empty"),
        ("a,b\n", "line 1: there are names, but no rows"),
        ("1,2\n3,4", "line 1: '1' cannot be the name"),
        ("My cases\na,b\n1,2", "line 1: 'My cases' cannot be .* no title"),
        ("a,a\n1,2", "two columns are called a"),
        (",a\n0,2", "line 2: column 1 contains '0', but has no name"),
        ("a,b\n1,2\n\n3", "line 4: there is no value for b"),
        ("a,b\n,2", "line 2: there is no value for a"),
        ("a,b\n1,0,5", "line 2: column 3 .* decimal comma"),
        ('a,b\n1,2\n"3,4\n5,6', "line 3: a quote is not closed"),
        ("a;b\n0,5;1\n0.25;1", "0,5 on line 2 and 0.25 on line 3 have different decimal marks"),
        ("a;b\n1.500;1", "line 2: a is '1.500', which may mean 1500 or 1.500"),
        ('a,b\n"1,500",0.5', "may mean 1500"),
        *((f"a;b\n{cell};1", "a formatted number") for cell in ("5%", "$3", "1.234,5", "1 000", "2,50 €")),
        ("a\n#DIV/0!", "an error value of the spreadsheet"),
        *(
            (f"a\n1\n{cell}", "line 3: .* the column contains numbers")
            for cell in ("NaN", "n/a", "a", "(5)", "3 kg", "Total")
        ),
        (b"PK\x03\x04", "save it as CSV"),
        ("a\n東京都".encode("shift-jis"), "line 2: the encoding"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_line_and_the_cause(tmp_path, content, message):
    with pytest.raises(StudyError, match=message):
        read(tmp_path, content)


def test_a_table_beyond_the_limits_is_refused(tmp_path, monkeypatch):
    with pytest.raises(StudyError, match="100,001 rows of 1 columns, and the limits are 100,000 rows"):
        read(tmp_path, "k\n" + "1\n" * 100_001)
    monkeypatch.setattr(parameter_tables, "MAX_TABLE_BYTES", 10)
    with pytest.raises(StudyError, match="the limit for a table"):
        read(tmp_path, CLEAN)


def test_a_fault_in_a_large_study_has_its_line_too(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "SMALL_TEXT", 0)
    with pytest.raises(StudyError, match="line 3: a bracket is not closed"):
        load(tmp_path, "parameters: [{k: 1}")
