import io
import subprocess
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from studies import EXTGRID

import extgrid
from extgrid.commands import main

READERS = {
    "csv": lambda file: np.loadtxt(file, delimiter=","),
    "npy": np.load,
    "nc": lambda file: xr.load_dataset(file)["points"].values,
}


@pytest.mark.parametrize("ending", READERS)
def test_sample_writes_the_librarys_points(tmp_path, ending):
    file = tmp_path / f"my points.{ending}"
    assert (
        main(
            ["sample", "2e4", "16", "--curve", "Peano", "--method", "stratified", "--seed", "3", "--output", str(file)]
        )
        == 0
    )
    assert (READERS[ending](file) == extgrid.sample(20_000, 16, curve="peano", method="stratified", rng=3)).all()


def test_sample_prints_csv(capsys):
    assert main(["sample", "2^3", "2", "--method", "vdc", "--base", "3"]) == 0
    assert (READERS["csv"](io.StringIO(capsys.readouterr().out)) == extgrid.sample(8, 2, method="vdc", base=3)).all()


@pytest.mark.parametrize("ending", ["npy", "nc"])
def test_sample_streams_and_can_be_empty(tmp_path, ending):
    file = tmp_path / f"points.{ending}"
    main(["sample", "0", "16", "--output", str(file)])
    assert READERS[ending](file).shape == (0, 16)
    extgrid.sample(1, 16)
    tracemalloc.start()
    main(["sample", "2^19", "16", "--output", str(file)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < file.stat().st_size / 4


@pytest.mark.slow
def test_a_closed_pipe_ends_sample_quietly():
    with subprocess.Popen([*EXTGRID, "sample", "2^32", "2"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().count(b",") == 1
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sample", "5", "65"], "from 1 to 64"),
        (["sample", "5", "2", "--curve", "hilbrt"], "Did you mean 'hilbert'"),
        (["sample", "5", "2", "--output", "points.xlsx"], "must end in .csv, .npy, .nc"),
        (["run", "absent.yaml"], "cannot read the study absent.yaml"),
    ],
)
def test_faults_are_one_line(capsys, arguments, message):
    assert main(arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "study.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 1
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("study.yaml", "mine")]
