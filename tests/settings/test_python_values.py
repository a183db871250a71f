"""A study that is given as Python values, as in the `config:` of a Snakemake module."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from extgrid.errors import StudyError
from extgrid.settings.loading import checked, load_study
from extgrid.settings.values import plain_data

WRITTEN = """\
name: 2024
dimensions: [1, 2]
methods: [iid, {points: rules.py:rule, depends: vector.txt, options: {a: [1, 2]}}]
integrands:
  - function: model.py:payoff
    parameters: {strike: [90, 100], rate: 0.5, table: data/rates.csv}
    bounds: [0, inf]
    integral: {1: 0.25, 2: model.py:exact}
    depends: data/rates.csv
    seconds: 1e-6
sizes: [{from: 1, to: 3}, 1000]
repetitions: 100
figures: {size: [6.5, 4], rmse: true}
folder: code
working_folder: work
"""
GIVEN = {
    "name": 2024,
    "dimensions": range(1, 3),
    "methods": ("iid", {"points": "rules.py:rule", "depends": Path("vector.txt"), "options": {"a": (1, 2)}}),
    "integrands": {
        "function": Path("model.py:payoff"),
        "parameters": {"strike": range(90, 101, 10), "rate": np.float32(0.5), "table": Path("data/rates.csv")},
        "bounds": (0, math.inf),
        "integral": {np.int64(1): 0.25, 2: "model.py:exact"},
        "depends": (Path("data/rates.csv"),),
        "seconds": 1e-6,
    },
    "sizes": ({"from": 1, "to": np.int64(3)}, 1e3),
    "repetitions": np.int32(100),
    "figures": {"size": np.array([6.5, 4]), "rmse": np.True_},
    "folder": Path("code"),
    "working_folder": Path("work"),
}


def test_they_give_the_same_study_as_a_file_though_none_of_the_users_files_exists(tmp_path):
    (tmp_path / "study.yaml").write_text(WRITTEN)
    from_file = load_study([tmp_path / "study.yaml"])
    assert checked(GIVEN, tmp_path, "config").as_run() == from_file.as_run()
    assert load_study([tmp_path / "study.yaml"], GIVEN).as_run() == from_file.as_run()


def test_a_users_chain_needs_no_file_either(tmp_path):
    model = {"function": "later.py:queue", "exact": "later.py:exact", "depends": Path("later.csv")}
    study = checked({"measure": "chains", "methods": "mc", "models": model, "dimensions": 1, "sizes": 4}, tmp_path, "")
    assert list(study.problems) == ["queue"]


def test_the_records_paths_start_at_home(tmp_path):
    study = checked(GIVEN, tmp_path, "config")
    records = [*study.problems.values(), study.samplers[-1].record]
    folders = [getattr(record, "model", record).folder for record in records]
    assert {folder.resolve() for folder in folders} == {tmp_path.resolve() / "code"}


@pytest.mark.parametrize(
    ("value", "plain"),
    [
        (np.eye(2, dtype=int), [[1, 0], [0, 1]]),
        (pd.Series([1.5]), [1.5]),
        (xr.DataArray(3), 3),
        (np.array(["a"]), ["a"]),
        ({"c", "a", "b"}, ["a", "b", "c"]),
        ({"a": 1}.keys(), ["a"]),
        ((2**k for k in range(3)), [1, 2, 4]),
        ({"a": [(Path("b"), None)]}, {"a": [["b", None]]}),
    ],
)
def test_plain_data(value, plain):
    assert repr(plain_data(value)) == repr(plain)


def test_a_huge_range_is_refused_before_it_fills_the_memory():
    with pytest.raises(StudyError, match=r"config: range\(0, 4294967296\) has more than 1,000,000 values"):
        checked({"sizes": range(2**32)}, Path(), "config")
