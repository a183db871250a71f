"""format-1/ is a user's folder as version 0.1.0 left it, without its logs and figures. It is a promise to users."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import Project, carry_out, damages, plan

from extgrid.catalogue.integrands import INTEGRANDS
from extgrid.catalogue.methods import METHODS
from extgrid.quadrature.integrands import Integrand
from extgrid.settings.loading import load_study
from extgrid.store import digests, invalidation
from extgrid.store.migration import inspection, v1_fingerprints
from extgrid.store.shards import Shard

STORED = Path(__file__).parent / "format-1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "folder")


def study_in(folder, name="study", **changes):
    return load_study([folder / f"{name}.yaml"], changes), folder / "results" / name


def stored_estimates(name="study"):
    return xr.load_dataset(STORED / "results" / name / "estimates.nc")


def old_file(folder, pattern):
    (file,) = folder.glob(f"results/study/raw/v1_seed7/{pattern}@*/*/*/*.nc")
    return file


@pytest.mark.slow
def test_an_upgrade_samples_nothing_and_then_comments_no_longer_count(tmp_path):
    project = Project(tmp_path)
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    old = project.raw_files()
    assert "nothing to sample" in project.run("--", "--dry-run")
    assert project.raw_files() == old

    assert "nothing to sample" in project.run()
    xr.testing.assert_equal(project.estimates(), stored_estimates()["estimate"])
    assert old.items() < project.raw_files().items()
    stored = Project(tmp_path / "stored")
    stored.results = STORED / "results" / "study"
    for table in ("errors", "rates"):  # to rounding, since the last bits of a logarithm depend on the processor
        then = stored.table(table)  # whose columns are still the first
        pd.testing.assert_frame_equal(project.table(table).iloc[:, : then.shape[1]], then, rtol=1e-12, atol=0)

    with (tmp_path / "model.py").open("a") as model:
        model.write("# A comment\n")
    assert "Nothing to be done" in project.run()
    assert project.evaluations() == 0


def test_a_study_of_discrepancy(folder):
    made, estimates = carry_out(*study_in(folder, "discrepancy"))
    assert (made.shards, len(made.inventory.to_migrate)) == ([], 1)
    xr.testing.assert_equal(xr.load_dataset(estimates), stored_estimates("discrepancy"))
    assert plan(*study_in(folder, "discrepancy", discrepancy_work=99)).reasons == [
        invalidation.edited("discrepancy_work", "star-discrepancy")
    ]


def test_the_adaptive_method_alone_is_sampled_again_since_it_has_improved(folder):
    made, estimates = carry_out(*study_in(folder, "adaptive"))
    assert ({job.sampler.method for job in made.shards}, made.reasons) == (
        {"adaptive"},
        [invalidation.computed_differently("hilbert/adaptive")],
    )
    changed = xr.load_dataset(estimates)["estimate"] != stored_estimates("adaptive")["estimate"]
    assert changed.any(["dimension", "integrand", "n", "repetition"]).values.tolist() == [True, False]
    assert plan(*study_in(folder, "adaptive")).shards == []


def test_a_grown_grid_samples_only_what_is_new(folder):
    made, estimates = carry_out(*study_in(folder, repetitions=6, methods="sobol", integrands="cusp"))
    assert ([job.repetitions for job in made.shards], made.reasons) == ([range(4, 6)], [])
    grown, old = (
        data["estimate"].sel(sampler="sobol", integrand="cusp")
        for data in (xr.load_dataset(estimates), stored_estimates())
    )
    xr.testing.assert_equal(grown.isel(repetition=slice(4)), old)
    assert plan(*study_in(folder)).shards == []


@pytest.mark.parametrize("file", ["model.py", "helper.py", "shift.txt"])
def test_files_of_an_edited_integrand_are_not_adopted(folder, file):
    (folder / file).write_text((folder / file).read_text().replace("3", "4").replace("25", "5").replace("+", "-"))
    made = plan(*study_in(folder))
    assert ({job.slugs for job in made.shards}, made.reasons) == (
        {("my_payoff",)},
        [invalidation.unmatched("my payoff")],
    )


def test_files_that_a_stale_cache_may_have_made_are_not_adopted(folder, monkeypatch):
    monkeypatch.setattr(v1_fingerprints.sources, "asks_for_a_cache", lambda file: file.name == "model.py")
    assert plan(*study_in(folder)).reasons == [invalidation.maybe_cached("my payoff")]


def test_only_what_is_still_computed_alike_is_adopted(folder, monkeypatch):
    monkeypatch.setattr(INTEGRANDS["cusp"], "f", Integrand(lambda x: x[:, 0], lambda d: 0.5))
    monkeypatch.setattr(METHODS["sobol"], "points", METHODS["iid"].points)
    made, _ = carry_out(*study_in(folder))
    assert set(made.reasons) == {invalidation.computed_differently("cusp"), invalidation.computed_differently("sobol")}
    assert {slug for job in made.shards if job.sampler.curve for slug in job.slugs} == {"cusp"}


def test_sobol_points_outlive_an_upgrade_of_scipy_that_keeps_them(folder, monkeypatch):
    monkeypatch.setitem(digests.versions(), "scipy", "9.9.9")
    assert plan(*study_in(folder)).shards == []


@pytest.mark.slow
def test_wiped_values_and_a_wiped_heap(folder):
    """The first passes HDF5's checksum, and the second makes HDF5 loop for ever."""
    wiped, looping = old_file(folder, "sobol/my_payoff"), old_file(folder, "sobol/cusp+genz-gaussian")
    data, values = wiped.read_bytes(), xr.load_dataset(wiped)["estimate"].values.tobytes()
    start, length = data.index(values), len(values) + 4
    wiped.write_bytes(data[:start] + bytes(length) + data[start + length :])
    data = looping.read_bytes()
    heap = data.index(b"GCOL") + 16
    looping.write_bytes(data[:heap] + bytes(512) + data[heap + 512 :])

    made, estimates = carry_out(*study_in(folder))
    assert set(made.reasons) == {invalidation.only_zeros(wiped), invalidation.damaged(looping)}
    xr.testing.assert_allclose(xr.load_dataset(estimates), stored_estimates(), rtol=1e-14, atol=0)


@pytest.mark.slow
@settings(max_examples=3)
@given(some=st.lists(damages(), min_size=25, max_size=25))
def test_a_damaged_file_that_is_found_sound_has_its_numbers(tmp_path_factory, some):
    original = old_file(STORED, "sobol/my_payoff")
    shard = Shard.parse("/".join(original.parts[-5:]).removesuffix(".nc"))
    files = [tmp_path_factory.mktemp("damaged") / "raw.nc" for _ in range(1 + len(some))]
    for file, damage in zip(files, [bytes, *some], strict=True):
        file.write_bytes(damage(original.read_bytes()))
    verdicts = inspection.inspect([(file, shard) for file in files], 7, ["estimate"])
    assert verdicts[0] is inspection.Condition.SOUND
    for file, verdict in zip(files, verdicts, strict=True):
        if verdict is inspection.Condition.SOUND:
            with netCDF4.Dataset(file) as found, netCDF4.Dataset(original) as expected:
                np.testing.assert_array_equal(found["estimate"][:], expected["estimate"][:])
