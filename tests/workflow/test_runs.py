"""Whole runs, as a user makes them."""

import compileall
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from studies import EXTGRID, ROOT, SNAKEMAKE, Project, environment
from tutorials import results_in_readme

from extgrid.analysis.columns import COMPARISON, ERRORS, RATES

LATEX = ["rates.tex", "variance-reduction.tex"]


def test_a_small_study_through_snakemake_in_an_awkward_folder(tmp_path):
    project = Project(
        tmp_path / "mes études (2)",
        name="été 1",
        curves=["hilbert", "peano"],
        methods=["scrambled-vdc", "midpoint", "jittered-grid"],
        integrands=["smooth", "cusp"],
        sizes=[4, 8, 9, 16],
        repetitions=200,
        figures={"dpi": 40},
    )
    project.results = project.folder / "results" / "été 1"
    command = [*SNAKEMAKE, "--configfile", "study.yaml"]
    output = project.run(command=command)
    assert re.search(r"cusp\s+2 +0\.1[67]\d* ±", output)  # the estimate of 1/6
    assert "| hilbert | scrambled-vdc |" in (project.results / "rates.md").read_text()
    assert str(project.results) in output

    dataset = xr.load_dataset(project.results / "estimates.nc")
    assert dataset["estimate"].dims == ("sampler", "dimension", "integrand", "n", "repetition")
    assert dataset["estimate"].sel(sampler="peano/midpoint").curve == "peano"
    assert dataset["estimate"].sel(sampler="jittered-grid").count(
        ["dimension", "integrand", "repetition"]
    ).values.tolist() == [400, 0, 400, 400]
    study = json.loads(dataset.attrs["study"])
    assert (study["seed"], study["figures"]["illustrations"]) == (0, [])  # nothing of the default study

    errors = project.table("errors")
    assert (list(errors), list(project.table("rates"))) == (
        [*ERRORS, "mean", "standard_error", "integral", "flag", "failures", *COMPARISON],
        [*RATES, "flag"],
    )
    known = errors.dropna(subset="exact_mse")
    assert len(known) == 2 * (3 + 1 + 3)
    assert np.abs(np.log(known["mse"] / known["exact_mse"])).max() < 4 * np.sqrt(2 / 200)
    figures = {file.name for file in (project.results / "figures").iterdir()}
    names = ("errors", "time", "constants", "normal-qq")
    assert figures == {f"{name}.{ending}" for name in names for ending in ("png", "pdf")}
    assert all(r"\begin{tabular}" in (project.results / "latex" / name).read_text() for name in LATEX)

    assert "Nothing to be done" in project.run(command=command)
    assert "Nothing to be done" in project.run()


def test_init_then_run_then_report(tmp_path):
    project = Project(tmp_path / "elsewhere")
    subprocess.run([*EXTGRID, "init", tmp_path / "new"], check=True)
    command = [*EXTGRID, "run", "../new/study.yaml", "--directory", "../out"]
    summary = " ".join(project.run(command=command).split())
    assert "No integral is known, so the variance is used" in summary
    # The digits of the adaptive method depend on the processor.
    shown = [numbers for label, numbers in results_in_readme("Compare samplers").items() if "adaptive" not in label]
    assert [numbers in summary for numbers in shown] == [True] * 3
    project.results = tmp_path / "out" / "results" / "my-study"
    errors = project.table("errors")
    assert set(errors["quantity"]) == {"variance"}
    assert errors["bias"].isna().all()

    # A report is never of results older than the study.
    before, study = (project.results / "errors.csv").read_bytes(), tmp_path / "new" / "study.yaml"
    study.write_text(study.read_text().replace("repetitions: 100", "repetitions: 50"))
    plain = [*SNAKEMAKE, "--configfile", study, "--directory", tmp_path / "out", "--report", tmp_path / "report.html"]
    assert "run it without --report first" in project.run(command=plain, succeeds=False)
    project.run("--report", command=command)
    assert (project.results / "errors.csv").read_bytes() != before
    page = (project.results / "report.html").read_text(encoding="utf-8")
    for text in (
        "data:image/png",
        "against the sample size n",
        "rates.csv",
        "tables.html",
        "study.yaml",
        "gave the estimate",
    ):
        assert text in page
    assert not re.search(r"<(script|link)[^>]+(src|href)=\"http", page)
    assert "model.py:payoff" in (project.results / "tables.html").read_text(encoding="utf-8")

    # The study as run is itself a study.
    assert "nothing to sample" in project.run(
        "--", "-n", command=[*EXTGRID, "run", project.results / "study.yaml", "--directory", "../out"]
    )


def test_an_exception_is_shown_with_its_file_line_and_cell(tmp_path):
    project = Project(tmp_path, dimensions=[2, 3], integrands=["lab.faulty:payoff"])
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "faulty.py").write_text("def payoff(x):\n    return x[:, 0] * (1 / (x.shape[1] - 3))\n")
    output = project.run(succeeds=False)
    for text in ("faulty.py, line 2", "ZeroDivisionError", "sampler = hilbert/stratified, dimension = 3, n = 4"):
        assert text in output


@pytest.mark.parametrize("command", [[*EXTGRID, "run"], [*SNAKEMAKE, "--configfile"]])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("repetitons: 3", "unknown key 'repetitons'. Did you mean 'repetitions'?"),
        ("sizes: 8", "the key 'sizes' is repeated"),
        ("seed: 1e30", "seed: must be from 0 to"),
        ("name: ../../outside", "cannot be a name"),
        ("name: a; touch reached", "cannot be a name"),
    ],
)
def test_a_faulty_study_stops_the_run_before_any_job(tmp_path, command, line, message):
    project = Project(tmp_path)
    with (tmp_path / "study.yaml").open("a") as study:
        print(line, file=study)
    assert message in project.run("study.yaml", command=command, succeeds=False)
    assert {file.name for file in tmp_path.iterdir()} <= {"study.yaml", "model.py", "helper.py", ".snakemake"}


def test_a_grid_past_the_limit_is_refused(tmp_path):
    project = Project(tmp_path, sizes=list(range(1, 1000)), dimensions=[1, 2, 3], repetitions="1e6")
    assert "Split the study" in project.run(succeeds=False)


def test_a_dry_run_says_what_it_will_cost(tmp_path):
    project = Project(tmp_path, dimensions=[2, 3], repetitions=1000)
    assert (
        project.run("--dry-run")
        == "study: 1 sampling job, 40,000 evaluations, about 1 s of one core and 0.1 MB of disk.\n"
    )
    assert "1 sampling job, 60,000 evaluations" in project.run(
        "-n", "--config", "dimensions=[5,6,7]", command=[*SNAKEMAKE, "--configfile", "study.yaml"]
    )
    assert not (tmp_path / "results").exists()


def test_a_utf_16_study_of_discrepancy_with_illustrations(tmp_path):
    project = Project(tmp_path)
    text = (
        "# étude\r\nmeasure: Discrepancy\r\nmethods: [Lattice, iid]\r\ndimensions: 3\r\nsizes: [4, 2^3, 1e3]\r\n"
        "repetitions: 3\r\ndiscrepancy_work: 1e5\r\nfigures: {dpi: 40, illustrations: [Sierpinski, adaptive]}\r\n"
    )
    (tmp_path / "study.yaml").write_bytes(text.encode("utf-16"))
    project.run()
    assert project.table("errors")["exact"].tolist() == [True, True, False] * 2
    assert project.table("rates")["n_max"].tolist() == [8, 8]
    assert len(list((project.results / "figures").iterdir())) == 2 * (2 + 5 + 1)


def test_a_read_only_wheel_with_a_cold_cache_one_thread_and_no_hdf5_locks(tmp_path):
    uv, site = [sys.executable, "-m", "uv", "--quiet"], tmp_path / "site ü"
    subprocess.run([*uv, "build", "--python", sys.executable, "--out-dir", tmp_path, ROOT], check=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site, "zip")
    compileall.compile_dir(site, quiet=1)  # as pip does
    installed = sorted(site.rglob("*"))
    for path in installed:
        path.chmod(0o555)
    try:
        project = Project(tmp_path / "work", dimensions=[2, 3, 4, 5])
        (project.folder / "helper.py").write_text(
            "import os, numba, extgrid\nSCALE = 1\n"
            f"assert extgrid.__file__.startswith({str(site)!r})\n"
            "assert numba.config.NUMBA_NUM_THREADS == 1 and os.environ['OPENBLAS_NUM_THREADS'] == '1'\n"
            "assert os.environ['HDF5_USE_FILE_LOCKING'] == 'FALSE'\n"
        )
        cold = environment(
            PYTHONPATH=site, NUMBA_CACHE_DIR=tmp_path / "cache", NUMBA_NUM_THREADS=8, OPENBLAS_NUM_THREADS=8
        )
        project.run("--cores", "4", env=cold)
        assert project.estimates().notnull().all()
        assert "paper: " in project.run("--", "-n", command=[*EXTGRID, "run"], env=cold)
        assert sorted(site.rglob("*")) == installed
    finally:
        for path in installed:
            path.chmod(0o755)
