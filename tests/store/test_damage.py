"""However a raw file is damaged, the study ends with the numbers of an undisturbed run."""

import shutil

import netCDF4
import pytest
import xarray as xr
from hypothesis import given
from studies import carry_out, damages, plan

from extgrid.settings.study import Study
from extgrid.store import invalidation
from extgrid.store.integrity import DamageError
from extgrid.store.raw_files import NumberReader, ShardData, write_raw_file

STUDY = Study(methods=["stratified", "iid"], integrands="cusp", dimensions=2, sizes=[4, 16], repetitions=50)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """A folder with one raw file for each sampler, and its estimates."""
    results = tmp_path_factory.mktemp("undisturbed")
    carry_out(Study(**STUDY.as_run() | {"methods": "iid"}), results)
    return results, xr.load_dataset(carry_out(STUDY, results)[1])


@pytest.mark.slow
@given(damage=damages())
def test_any_stretch_of_a_raw_file(undisturbed, tmp_path_factory, damage):
    results = shutil.copytree(undisturbed[0], tmp_path_factory.mktemp("damaged") / "results")
    file = min(results.glob("raw/**/*.nc"))
    before = file.read_bytes()
    file.write_bytes(after := damage(before))
    made, estimates = carry_out(STUDY, results)
    samplers = {shard.sampler for shard in made.shards}
    assert (len(samplers), made.reasons) == ((0, []) if after == before else (1, [invalidation.damaged(file)]))
    xr.testing.assert_equal(xr.load_dataset(estimates), undisturbed[1])


def test_one_raw_file_in_the_place_of_another(undisturbed, tmp_path):
    results = shutil.copytree(undisturbed[0], tmp_path / "results")
    source, target = sorted(results.glob("raw/**/*.nc"))
    shutil.copy(source, target)
    assert plan(STUDY, results).reasons == [invalidation.damaged(target)]


def test_numbers_changed_through_netcdf_itself(undisturbed, tmp_path):
    results = shutil.copytree(undisturbed[0], tmp_path / "results")
    file = min(results.glob("raw/**/*.nc"))
    with netCDF4.Dataset(file, "a") as raw:  # so a raw file is also plain NetCDF
        raw["numbers"][0] += 1
    assert plan(STUDY, results).reasons == [invalidation.damaged(file)]


def test_a_file_that_is_replaced_after_its_index_was_read(undisturbed, tmp_path):
    """A job that has outlived its run may still be saving while the next run merges."""
    results = shutil.copytree(undisturbed[0], tmp_path / "results")
    stored = plan(STUDY, results).inventory.used_shards()[0]
    data = ShardData(stored.shard, stored.metadata, NumberReader(STUDY).numbers(stored) + 1)
    write_raw_file(stored.file.path, STUDY, [data])
    with pytest.raises(DamageError):
        NumberReader(STUDY).numbers(stored)
