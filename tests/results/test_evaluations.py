"""Kept evaluations and their statistics, from a results folder."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from studies import compute

import extgrid
from extgrid.analysis.columns import COMPARISON, STATISTICS, as_csv
from extgrid.analysis.statistics import read_statistics, statistics_table
from extgrid.analysis.tables import tabulate
from extgrid.settings.study import Study
from extgrid.store.evaluations import EVALUATION_AXES, FAILED, evaluation_files
from extgrid.store.shards import FAILURES

MODEL = "def well(a, inf, low=1):\n    return low * a + inf, a * inf\n"
WELL = {"function": "model.py:well", "inputs": {"a": "uniform(0, 1)", "inf": "uniform(0, 1)"}, "outputs": ["flow", "p"]}


def stored(folder, entry, **settings):
    """Return results whose files of evaluations hold random numbers, with a failure at point 5 of each design."""
    (folder / "model.py").write_text(MODEL)
    settings = {"integrands": WELL | entry, "sizes": [4, 16], "repetitions": 3, "folder": str(folder)} | settings
    compute(folder, **settings)
    study, rng = Study.model_validate(settings), np.random.default_rng(0)
    for file in evaluation_files(study):
        wanted = file.integrand.model.statistics
        shape = 4 if wanted and wanted.sensitivity else 1, study.repetitions_of(file.sampler), file.sizes[-1]
        arrays = {name: rng.random(shape) for name in ("a", "inf", "flow", "p")}
        arrays[FAILED] = np.broadcast_to(np.arange(shape[2]) == 5, shape)
        file.path(folder).parent.mkdir(exist_ok=True)
        xr.Dataset({name: (EVALUATION_AXES, array) for name, array in arrays.items()}).to_netcdf(file.path(folder))
    return extgrid.open_results(folder)


def test_the_table_has_every_statistic_of_every_output_and_size(tmp_path):
    wanted = {"quantiles": 0.5, "above": [0.1, 2], "sensitivity": True}
    results = stored(tmp_path, {"statistics": wanted, "parameters": {"low": [1, 2]}})
    table = results.statistics
    assert list(table) == [*STATISTICS, "parameter_low"]
    assert (len(table), set(table["method"])) == (2 * 2 * 2 * 9, {"owen-sobol"})
    rows = table[(table["integrand"] == "well.p(low=2)") & (table["n"] == 16)]
    assert rows["statistic"].tolist() == [
        "mean",
        "sd",
        "quantile",
        *["above"] * 2,
        *["first-order"] * 2,
        *["total"] * 2,
    ]
    assert rows["of"].tolist()[2:] == [0.5, 0.1, 2, "a", "inf", "a", "inf"]
    assert rows["failures"].tolist() == [3] * 5 + [9] * 4
    assert not table[table["n"] == 4]["failures"].any()
    with results.evaluations("well(low=2)") as kept:
        assert kept["p"].dims == EVALUATION_AXES
        assert rows["estimate"].iloc[2] == pytest.approx(float(kept["p"][0].median()))

    (tmp_path / "statistics.csv").write_text(as_csv(table))
    pd.testing.assert_frame_equal(read_statistics(tmp_path / "statistics.csv", results.study), table, check_exact=True)


def test_an_absent_file_has_no_rows(tmp_path):
    results = stored(tmp_path, {"statistics": {}}, methods="stratified")
    next(evaluation_files(results.study)).path(tmp_path).unlink()
    assert statistics_table(results.study, tmp_path)["n"].tolist() == [16] * 4
    with pytest.raises(ValueError, match="is missing, because some points failed"):
        results.evaluations("well", n=4)


def test_several_samplers_are_stacked(tmp_path):
    results = stored(tmp_path, {"keep_evaluations": True}, methods=["vdc", "stratified", "iid"])
    assert results.statistics.empty
    with results.evaluations("well", n=4) as kept, results.evaluations("well.p", sampler="iid") as one:
        assert dict(kept.sizes) == {"sampler": 3, "repetition": 3, "point": 4}
        assert dict(one.sizes) == {"repetition": 3, "point": 16}
        np.testing.assert_array_equal(kept["flow"].sel(sampler="iid"), one["flow"][:, :4])
        np.testing.assert_array_equal(kept["a"][2, ::-1, [3, 1]], one["a"][::-1, [3, 1]])
        assert kept["a"].sel(sampler="hilbert/vdc").isnull().all("point").values.tolist() == [False, True, True]
        assert kept["a"][0, 2, 0].isnull()
        assert kept[FAILED].dtype == bool
        assert len(kept.to_dataframe()) == 36


@pytest.mark.parametrize(
    ("name", "choices", "message"),
    [
        ("wel", {}, "Did you mean 'well'"),
        ("cusp", {}, "were not kept"),
        ("well", {"n": 5}, "unknown size 5.*4, 16"),
        ("well", {"dimension": 3}, "unknown dimension"),
        ("well", {"sampler": "sobol"}, "unknown sampler 'sobol'.*iid"),
    ],
)
def test_a_wrong_choice_is_answered_with_the_right_ones(tmp_path, name, choices, message):
    results = stored(tmp_path, {}, integrands=[WELL | {"keep_evaluations": True}, "cusp"], dimensions=2, methods="iid")
    with pytest.raises(ValueError, match=message):
        results.evaluations(name, **choices)


def test_the_tables_count_replaced_values(tmp_path):
    results = stored(tmp_path, {"parameters": {"low": [1]}})
    assert list(results.errors)[-6:] == ["low", FAILURES, *COMPARISON]
    assert not results.errors[FAILURES].any()
    with netCDF4.Dataset(tmp_path / "estimates.nc", "a") as dataset:
        dataset.createVariable(FAILURES, "i8", ("sampler", "dimension", "integrand", "n"))[:] = [[[[0, 0], [2, 7]]]]
    errors, rates = tabulate(tmp_path / "estimates.nc")
    assert errors[FAILURES].tolist() == [0, 0, 2, 7]
    assert [note.endswith("; 7 failed values replaced at n = 16") for note in rates["note"]] == [False, True]
