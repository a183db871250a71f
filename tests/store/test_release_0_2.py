"""format-2/ is a user's folder as version 0.2.0 left it, without logs, figures and pages. It is a promise to users."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from studies import Project, carry_out, plan

import extgrid
from extgrid.settings.loading import load_study
from extgrid.store import invalidation

STORED = Path(__file__).parent / "format-2"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "folder"))
    return Path.cwd()


def study_in(folder, name):
    return load_study([folder / f"{name}.yaml"]), folder / "results" / name


@pytest.mark.slow
def test_an_upgrade_samples_nothing_and_gives_the_same_tables(tmp_path):
    project = Project(tmp_path)
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    raw = project.raw_files()
    assert "nothing to sample" in project.run()
    assert (project.evaluations(), project.raw_files()) == (0, raw)
    xr.testing.assert_equal(project.estimates(), xr.load_dataset(STORED / "results/study/estimates.nc")["estimate"])
    for table in ("errors", "rates"):  # to rounding, since the last bits of a logarithm depend on the processor
        then = pd.read_csv(STORED / "results" / "study" / f"{table}.csv")
        pd.testing.assert_frame_equal(project.table(table)[list(then)], then, rtol=1e-12, atol=0)


@pytest.mark.parametrize("name", ["study", "adaptive", "imports"])
def test_its_results_open_whole(name):
    results = extgrid.open_results(STORED / "results" / name)
    assert results.estimates["estimate"].notnull().all()
    assert results.errors["mean"].tolist() == pd.read_csv(results.folder / "errors.csv")["mean"].pipe(pytest.approx)
    assert (results.timings["seconds"] > 0).all()


def test_adaptive_is_sampled_again_since_its_numbers_have_changed(folder):
    made = plan(*study_in(folder, "adaptive"))
    assert [shard.slugs for shard in made.shards] == [("ball",), ("moments",)]
    assert made.reasons == [invalidation.computed_differently("hilbert/adaptive")]


def test_numbers_that_it_may_have_got_wrong_are_sampled_again(folder):
    """That version gave both `a` and `b` the first params.py that it loaded."""
    stored = xr.load_dataset(folder / "results/imports/estimates.nc")["estimate"]
    assert stored.sel(integrand="a").mean() == stored.sel(integrand="b").mean()
    made, estimates = carry_out(*study_in(folder, "imports"))
    assert set(made.reasons) == {
        invalidation.same_module_names("a"),
        invalidation.same_module_names("b"),
        invalidation.unrecorded_imports("by path"),
    }
    assert xr.load_dataset(estimates)["estimate"].isel(repetition=0).values.ravel().tolist() == [1, 2, 3]
    assert plan(*study_in(folder, "imports")).shards == []
