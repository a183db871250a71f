"""However a raw file is damaged, the study ends with the numbers of an undisturbed run."""

import shutil

import netCDF4
import pytest
import xarray as xr
from hypothesis import given
from studies import carry_out, damages, plan

from extgrid.settings.study import Study
from extgrid.store import invalidation

STUDY = Study(methods=["stratified", "iid"], integrands="cusp", dimensions=2, sizes=[4, 16], repetitions=50)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    results = tmp_path_factory.mktemp("undisturbed")
    return results, xr.load_dataset(carry_out(STUDY, results)[1])


@given(damage=damages())
def test_any_stretch_of_a_raw_file(undisturbed, damage):
    results, expected = undisturbed
    file = min(results.glob("raw/**/*.nc"))
    before = file.read_bytes()
    file.write_bytes(after := damage(before))
    made, estimates = carry_out(STUDY, results)
    assert (len(made.shards), made.reasons) == ((0, []) if after == before else (1, [invalidation.damaged(file)]))
    xr.testing.assert_equal(xr.load_dataset(estimates), expected)


def test_one_raw_file_in_the_place_of_another(undisturbed, tmp_path):
    results = shutil.copytree(undisturbed[0], tmp_path / "results")
    source, target = sorted(results.glob("raw/**/*.nc"))
    shutil.copy(source, target)
    assert plan(STUDY, results).reasons == [invalidation.damaged(target)]


def test_numbers_changed_through_netcdf_itself(undisturbed, tmp_path):
    results = shutil.copytree(undisturbed[0], tmp_path / "results")
    file = min(results.glob("raw/**/*.nc"))
    with netCDF4.Dataset(file, "a") as raw:  # so a raw file is also plain NetCDF
        raw["estimate"][0, 0, 0, 0] += 1
    assert plan(STUDY, results).reasons == [invalidation.damaged(file)]
