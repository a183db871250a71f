"""After a fault, the same command ends with the numbers of an undisturbed run, and keeps finished work."""

import os
import random
import resource
import shutil
import signal
import types

import pytest
import xarray as xr
from studies import EXTGRID, PAYOFF, SNAKEMAKE, Project, compute, wait_for

from extgrid.runner.outcome import after_failure
from extgrid.settings.study import Study
from extgrid.store.layout import Layout

# By its stated cost, each dimension takes a job to itself.
COST = {"integrands": PAYOFF | {"seconds": 1e-4}, "job_seconds": 8}
GRID = {"methods": "scrambled-vdc", "dimensions": [2, 3], "sizes": [4, 20], "repetitions": 3000} | COST
EACH = 3000 * 20  # evaluations of one dimension


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path / "disturbed", **GRID)
    reference = Project(tmp_path / "reference", **GRID)
    project.expected = xr.load_dataset(compute(reference.folder, **reference.settings, folder=str(reference.folder)))[
        "estimate"
    ]
    return project


def held_at_dimension_3(project, **options):
    """Start a run, and return it once one job has finished and the other is stuck."""
    (project.folder / "hold-d3").touch()
    process = project.start("--cores", "2", **options)
    wait_for(lambda: (project.folder / "holding").exists() and project.raw_files())
    return process


def kill(process):
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()


def test_kill_during_sampling_and_a_second_run_beside_the_first(project):
    process = held_at_dimension_3(project)
    try:
        assert "another run is in progress" in project.sample(succeeds=False)
    finally:
        kill(process)
    (project.folder / "hold-d3").unlink()
    project.evaluations()
    project.sample()
    assert project.evaluations() == EACH
    xr.testing.assert_equal(project.estimates(), project.expected)


def test_kill_at_each_later_stage(project):
    project.edit(figures={"dpi": 40, "formats": ["png", "pdf"]})
    for log in ("merge", "tables", "convergence-figures"):
        process = project.start()
        try:
            wait_for((project.results / "logs" / f"{log}.log").exists)
        finally:
            kill(process)
    project.run()
    assert project.evaluations() == 2 * EACH
    xr.testing.assert_equal(project.estimates(), project.expected)
    assert (project.results / "figures" / "errors.pdf").exists()


def test_a_job_that_outlives_plain_snakemake(project):
    command = [*SNAKEMAKE, "--configfile", "study.yaml"]
    process = held_at_dimension_3(project, command=command)
    process.kill()
    (project.folder / "hold-d3").unlink()
    project.sample()
    process.communicate()
    xr.testing.assert_equal(project.estimates(), project.expected)


def test_a_disk_that_fills(project):
    """A limit on file size fails a write part-way, as a full disk does. The raw files fit, and their merge does not."""
    output = project.sample(
        succeeds=False, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (115_000,) * 2)
    )
    assert "could not write results/study/estimates.nc" in output
    assert not list(project.results.rglob("*.partial"))
    project.sample()
    assert project.evaluations() == 2 * EACH
    xr.testing.assert_equal(project.estimates(), project.expected)


def test_damaged_files_and_a_result_held_open(project):
    project.sample()
    project.evaluations()
    cut, wiped = sorted(project.raw_files())
    with xr.open_dataset(project.results / "estimates.nc", cache=False) as notebook:
        cut.write_bytes(cut.read_bytes()[:-100])
        wiped.write_bytes(wiped.read_bytes()[:30_720] + bytes(512) + wiped.read_bytes()[31_232:])
        reason = f"because a raw file is damaged or truncated: {cut.relative_to(project.folder)}, results/"
        assert reason in project.run("--", "--dry-run")
        assert reason in project.sample()
        assert project.evaluations() == 2 * EACH
        xr.testing.assert_equal(notebook["estimate"], project.expected)
    xr.testing.assert_equal(project.estimates(), project.expected)
    assert sorted(project.results.glob("raw/**/*.aside")) == [file.with_suffix(".aside") for file in (cut, wiped)]
    assert len(project.raw_files()) == 2

    merged = project.results / "estimates.nc"
    merged.write_bytes(merged.read_bytes().replace(project.expected.values.ravel()[:9].tobytes(), bytes(72)))
    assert "nothing to sample" in project.sample()
    xr.testing.assert_equal(project.estimates(), project.expected)


FAILING = """\
import os


def f(x, a):
    if a == 2:
        raise RuntimeError("the solver diverged")
    if a == 4:
        os.kill(os.getpid(), 11)
    return a + x[:, 0]
"""


@pytest.mark.parametrize("command", [[*EXTGRID, "run", "study.yaml", "--"], [*SNAKEMAKE, "--configfile", "study.yaml"]])
def test_keep_going_tabulates_all_that_is_healthy_and_lists_the_rest(tmp_path, command):
    sweep = {"function": "failing.py:f", "parameters": {"a": [1, 2, 3, 4, 5, 6]}, "seconds": 1e-7}
    project = Project(tmp_path, integrands=sweep)
    (tmp_path / "failing.py").write_text(FAILING)
    output = project.run("--keep-going", command=command, succeeds=False)
    for text in ("f(a=2) failed", "the solver diverged", "f(a=4) died (Segmentation fault)"):
        assert text in output
    errors = project.table("errors")
    assert errors["a"].tolist() == [1, 1, 3, 3, 5, 5, 6, 6]
    assert ((errors["mean"] - errors["a"]).between(0, 1)).all()
    assert (project.results / "index.html").exists()
    next_plan = project.run("--dry-run")
    assert ("200 evaluations" in next_plan, "Sampling again" in next_plan) == (True, False)


def test_a_full_disk_is_named_first(tmp_path, monkeypatch):
    layout = Layout(Study(integrands="cusp", dimensions=1, sizes=1))
    monkeypatch.chdir(tmp_path)
    layout.logs.mkdir(parents=True)
    (layout.logs / "merge.log").write_text("Traceback (most recent call last):\nRuntimeError: NetCDF: HDF error\n")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: types.SimpleNamespace(free=0))
    message = after_failure(layout, started=0, keep_going=False, snakemake_said="Error in rule merge")
    assert message.strip().startswith("extgrid: the disk that contains results/study is full")


COUNTING = """\
import time
from pathlib import Path

HERE = Path(__file__).parent


def f(x):
    a, b = x
    with (HERE / "points.txt").open("a") as points:
        print(a, b, file=points)
    time.sleep(0.005)
    if (HERE / "failing").exists() and a < 0.05:
        raise RuntimeError("no licence")
    return a * b
"""


class CountingProject(Project):
    def __init__(self, folder, **settings):
        entry = {"function": "counting.py:f", "vectorized": False, "seconds": 0.005}
        super().__init__(folder, integrands=entry, methods="scrambled-vdc", repetitions=2, **settings)
        (folder / "counting.py").write_text(COUNTING)
        (folder / "points.txt").touch()

    def points(self):
        return (self.folder / "points.txt").read_text().splitlines()


def test_a_study_that_is_grown_three_times_and_stopped_at_random_repeats_only_what_was_lost(tmp_path):
    """A chunk of work is 0.2 s, or 40 points. A signal loses one in each of two jobs, and `kill -9` up to 10 s."""
    project, rng = CountingProject(tmp_path / "stopped", job_seconds=2), random.Random(1)
    may_be_lost = 0
    for n, stop in [(200, signal.SIGINT), (500, signal.SIGKILL), (800, signal.SIGTERM), (1024, None)]:
        project.edit(sizes=[100, n])
        before = len(project.points())
        if stop:
            process, enough = project.start("--cores", "2"), before + rng.randrange(150, 300)
            wait_for(lambda enough=enough: len(project.points()) >= enough)
            os.killpg(process.pid, stop)
            process.communicate()
            may_be_lost += len(project.points()) - before if stop == signal.SIGKILL else 2 * 40
        project.sample()
        assert len(set(project.points())) == 2 * n
        assert len(project.points()) <= 2 * n + may_be_lost
    fresh = CountingProject(tmp_path / "fresh", sizes=[100, 1024])
    (fresh.folder / "counting.py").write_text("def f(x):\n    return x[0] * x[1]\n")  # without the wait
    expected = xr.load_dataset(compute(fresh.folder, **fresh.settings, folder=str(fresh.folder)))["estimate"]
    xr.testing.assert_equal(project.estimates(), expected)


def test_failed_points_stop_no_job_and_end_the_run_with_a_list(tmp_path):
    project = CountingProject(tmp_path, sizes=[8, 128], job_seconds=0.4)
    (tmp_path / "failing").touch()
    output = project.run("--cores", "1", succeeds=False)
    failed = project.table("failures")
    assert len(project.points()) == 2 * 128
    assert f"the integrand f failed at {len(failed)} points" in output
    assert "RuntimeError: no licence" in output
    assert 128 not in project.table("errors")["n"].tolist()

    (tmp_path / "failing").unlink()
    assert f"Retrying {len(failed)} points that failed" in project.sample()
    assert len(project.points()) == 2 * 128 + len(failed)
