import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from studies import compute

from extgrid.analysis import combinations, tables
from extgrid.analysis.columns import read_table
from extgrid.analysis.tables import tabulate
from extgrid.catalogue.integrands import INTEGRANDS
from extgrid.catalogue.measures.bootstrap import Bootstrap, interval
from extgrid.errors import StudyError

STORED = Path(__file__).parent / "format-1.nc"


def test_errors_and_slopes_are_those_of_the_estimates(tmp_path):
    file = compute(tmp_path, integrands="cusp", dimensions=5, sizes={"to": 8}, repetitions=2500, fit={"from": 4})
    squares = (xr.load_dataset(file)["estimate"].squeeze() - INTEGRANDS["cusp"].integral(5)) ** 2
    errors, (rate,) = tabulate(file)[0], tabulate(file)[1].itertuples()
    np.testing.assert_allclose(errors["mse"], squares.mean("repetition"))
    # 1000 resamples of 1000 groups give a width to about 4 %.
    np.testing.assert_allclose(
        errors["mse_high"] - errors["mse_low"], 2 * 1.96 * squares.std("repetition") / 50, rtol=0.16
    )

    measured, exact = (
        np.polyfit(np.log(errors["n"][2:]), np.log(errors[name][2:]), 1)[0] for name in ("mse", "exact_mse")
    )
    assert (rate.slope, rate.theory, rate.n_min, rate.n_max) == (pytest.approx(measured), -1.4, 4, 256)
    assert abs(rate.slope - exact) < rate.slope_high - rate.slope_low < 0.1
    assert tabulate(file, smallest=1, largest=16)[1][["n_min", "n_max"]].values.tolist() == [[1, 16]]


def test_owen_sobol_has_its_exact_error_on_a_sum(tmp_path):
    repetitions, grid = 3000, {"integrands": ["smooth", "cusp"], "dimensions": 3, "sizes": [4, 64, 100]}
    errors = tabulate(compute(tmp_path, methods="owen-sobol", repetitions=repetitions, **grid))[0]
    known = errors.dropna(subset="exact_mse")
    assert known[["integrand", "n"]].values.tolist() == [["smooth", 4], ["smooth", 64]]
    np.testing.assert_allclose(known["exact_mse"], 3 / 12 / known["n"] ** 3)
    np.testing.assert_allclose(known["mse"], known["exact_mse"], rtol=4 * np.sqrt(2 / repetitions))


def test_bootstrap_intervals_cover():
    bootstrap, samples = Bootstrap(0, 400, 500), np.random.default_rng(0).standard_normal((1000, 400)) ** 2
    low, high = np.quantile([bootstrap.means(sample) for sample in samples], [0.025, 0.975], axis=1)
    assert np.mean((low < 1) & (high > 1)) == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 1000))


def test_zero_errors_and_single_runs_give_empty_fields(tmp_path):
    file = compute(
        tmp_path,
        methods=["stratified", "midpoint"],
        integrands=["smooth", "discontinuous"],
        dimensions=1,
        sizes=[6, 10],
        repetitions=1,
    )
    errors, rates = tabulate(file)
    assert errors["mse_low"].isna().all()
    assert rates["note"].tolist() == ["", *["an error is zero"] * 3]
    assert rates["slope"].notna().tolist() == [True, False, False, False]


def test_variance_stands_in_where_no_integral_is_known(tmp_path):
    (tmp_path / "own.py").write_text("def f(x):\n    return x.sum(axis=1)\n")
    entry = {"name": "NA", "function": "own.py:f", "integral": {"2": "1/1"}}
    file = compute(tmp_path, integrands=entry, dimensions=[2, 3], sizes=[4, 8], repetitions=20, folder=str(tmp_path))
    tabulate(file)[0].to_csv(tmp_path / "errors.csv", index=False)
    errors = read_table(tmp_path / "errors.csv")
    assert errors[["integrand", "quantity"]].values.tolist() == [["NA", "mse"]] * 2 + [["NA", "variance"]] * 2
    np.testing.assert_allclose(errors["mse"][2:], xr.load_dataset(file)["estimate"][0, 1, 0].var("repetition", ddof=1))


def test_results_stored_in_format_1_still_open_and_are_still_reproduced(tmp_path):
    """The stored file is a promise to users. If this fails, fix the code or add a migration."""
    errors, rates = tabulate(STORED)
    assert (len(errors), len(rates), errors["mse"].notna().all()) == (12, 6, True)
    methods = ["scrambled-vdc", "stratified", "midpoint"]
    today = compute(
        tmp_path, seed=1, methods=methods, integrands=["smooth", "cusp"], dimensions=3, sizes=[4, 10], repetitions=3
    )
    xr.testing.assert_equal(xr.load_dataset(today), xr.load_dataset(STORED))


def test_batches_and_blocks_change_nothing(tmp_path, monkeypatch):
    integrands = ["cusp", {"name": "ball", "dimensions": 3}, "smooth"]
    grid = {"methods": ["iid", "vdc"], "dimensions": [1, 2], "sizes": [2, 4, 8], "repetitions": 5}
    file = compute(tmp_path, integrands=integrands, **grid)
    whole = tabulate(file)
    monkeypatch.setattr(tables, "BATCH_ROWS", 1)
    monkeypatch.setattr(combinations, "BLOCK", 10)
    for in_parts, expected in zip(tabulate(file), whole, strict=True):
        pd.testing.assert_frame_equal(in_parts, expected, check_exact=True)


def test_the_bootstrap_interval_is_numpys_to_the_bit():
    for count in (1, 2, 101, 1000):
        resampled = np.random.default_rng(count).lognormal(size=count)
        np.testing.assert_array_equal(interval(resampled), np.quantile(resampled, [0.025, 0.975]))


def test_an_earlier_releases_parameter_called_failures_is_not_taken_for_a_count(tmp_path):
    (tmp_path / "own.py").write_text("def f(x, failures):\n    return x[:, 0]\n")
    entry = {"function": "own.py:f", "parameters": {"failures": [3]}}
    dataset = xr.load_dataset(compute(tmp_path, integrands=entry, dimensions=1, sizes=4, folder=str(tmp_path)))
    dataset.rename(parameter_failures="failures").drop_encoding().to_netcdf(tmp_path / "earlier.nc")
    assert tabulate(tmp_path / "earlier.nc")[0][["parameter_failures", "failures"]].values.tolist() == [[3, 0]]


def test_a_later_format_is_refused(tmp_path):
    with netCDF4.Dataset(shutil.copy(STORED, tmp_path), "a") as dataset:
        dataset.format_version = 2
    with pytest.raises(StudyError, match="a newer extgrid"):
        tabulate(tmp_path / STORED.name)
