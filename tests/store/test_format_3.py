"""format-3/ has sums, an extension, kept values and failed points, as first stored. It is a promise to users."""

import shutil
from pathlib import Path

import pandas as pd
import xarray as xr
from studies import carry_out

import extgrid
from extgrid.settings.loading import load_study

STORED = Path(__file__).parent / "format-3"


def test_its_raw_files_give_the_same_results_without_any_sampling(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "folder")
    results, stored = folder / "results" / "study", STORED / "results" / "study"
    shutil.rmtree(results / "evaluations")
    (results / "failures.csv").unlink()
    made, estimates = carry_out(load_study([folder / "study.yaml"]), results)
    assert made.shards == []
    xr.testing.assert_equal(xr.load_dataset(estimates), xr.load_dataset(stored / "estimates.nc"))
    pd.testing.assert_frame_equal(pd.read_csv(results / "failures.csv"), pd.read_csv(stored / "failures.csv"))
    for file in stored.glob("evaluations/*.nc"):  # to rounding, since the inputs' quantiles are computed again
        xr.testing.assert_allclose(xr.load_dataset(results / "evaluations" / file.name), xr.load_dataset(file))


def test_its_results_open_whole():
    results = extgrid.open_results(STORED / "results" / "study")
    then = pd.read_csv(STORED / "results" / "study" / "statistics.csv")
    pd.testing.assert_series_equal(results.statistics["estimate"], then["estimate"])
    assert results.evaluations("flow")["failed"].sum() == results.errors.query("n == 300")["failures"].sum() > 0
