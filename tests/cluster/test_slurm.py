"""Whatever befalls a run on a cluster, it ends with the numbers of a local run, and repeats no finished work."""

import contextlib
import os
import signal
import subprocess

import pytest
import xarray as xr
import yaml
from studies import EXTGRID, PAYOFF, Project, compute, environment, wait_for

import extgrid

pytestmark = pytest.mark.slurm

# There is no need to be gentle with this Slurm.
ON_SLURM = ["--slurm", "--", "--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]
# By its stated cost, each dimension takes a job to itself.
ONE_JOB_EACH = {
    "integrands": PAYOFF | {"seconds": 0.4},
    "job_seconds": 50,
    "methods": "scrambled-vdc",
    "sizes": [4, 20],
}
EACH = 5 * 20  # evaluations in one dimension


@contextlib.contextmanager
def running(project, *arguments, **options):
    process = project.start(*ON_SLURM, *arguments, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.stdout.close()
        process.wait()


def succeeds(process):
    output = process.stdout.read()
    assert process.wait() == 0, output
    return output


def hold(project, *dimensions):
    for d in dimensions:
        (project.folder / f"hold-d{d}").touch()


def release(project):
    for file in project.folder.glob("hold-d*"):
        file.unlink()


def the_held_job(cluster, project, process):
    """Wait until all other jobs have ended, and return that one's id and node."""

    def is_alone():
        assert process.poll() is None, process.stdout.read()
        return (project.folder / "holding").exists() and len(jobs := cluster.queue("%A %N")) == 1 and jobs[0].split()

    return wait_for(is_alone)


def status(project):
    return project.run(command=[*EXTGRID, "status", "study.yaml"])


def assert_as_if_local(project, tmp_path):
    local = Project(tmp_path / "local", **project.settings)
    expected = xr.load_dataset(compute(local.folder, **local.settings, folder=str(local.folder)))["estimate"]
    xr.testing.assert_equal(project.estimates(), expected)


def test_slurm_gives_the_numbers_of_a_local_run_and_retries_a_cancelled_job(cluster, tmp_path):
    # By its stated cost each dimension of `payoff` takes a job to itself, and all the rest share one.
    swept = {"function": "scaled.py:payoff", "parameters": {"factor": [2, 3]}, "name": "scaled", "dimensions": 1}
    grid = {
        "methods": {"engine": "scipy.stats.qmc:LatinHypercube"},
        "integrands": [PAYOFF | {"seconds": 0.07}, swept, "cusp"],
        "dimensions": [2, 3],
        "sizes": 100,
        "job_seconds": 50,
    }
    local, remote = Project(tmp_path / "local", **grid), Project(tmp_path / "à la grappe", **grid)
    for project in (local, remote):
        (project.folder / "scaled.py").write_text("def payoff(x, factor):\n    return factor * x[:, 0]\n")
    local.sample()

    hold(remote, 3)
    (remote.folder / "default").mkdir()
    site = tmp_path / "site.yaml"
    site.write_text("default-resources: {slurm_partition: site}\nconfig: [colour=blue]\nuse-conda: true\n")
    with running(remote, env=environment(SNAKEMAKE_PROFILE=site)) as process:
        stuck, _ = the_held_job(cluster, remote, process)
        assert "running through Slurm" in status(remote)
        remote.edit(seed=99)  # an edit during the run must not reach its jobs
        subprocess.run(["scancel", stuck], check=True)
        wait_for(lambda: stuck not in cluster.queue("%A"))
        release(remote)
        assert "sacct" not in succeeds(process)
    xr.testing.assert_equal(remote.estimates(), local.estimates())

    jobs = sorted(cluster.queue("%T %m %l", "--states=all"))
    assert jobs == ["CANCELLED 1700M 7:00", "COMPLETED 1700M 6:00", "COMPLETED 1700M 7:00", "COMPLETED 3400M 14:00"]
    assert set(cluster.queue("%P", "--states=all")) == {"site"}
    assert len(set(cluster.queue("%N", "--states=all"))) == 3


def test_a_node_that_loses_its_power(cluster, tmp_path):
    project = Project(tmp_path / "work", dimensions=[2, 3], **ONE_JOB_EACH)
    hold(project, 3)
    with running(project, "--until", "merge") as process:
        _, node = the_held_job(cluster, project, process)
        cluster.cut_power(node)
        project.evaluations()
        release(project)
        assert "is being tried again" in succeeds(process)
    assert project.evaluations() == EACH
    assert [host != node for host in cluster.queue("%N", "--states=COMPLETED")] == [True, True]
    assert_as_if_local(project, tmp_path)


def test_a_killed_run_whose_jobs_go_on(cluster, tmp_path):
    project = Project(tmp_path / "work", dimensions=[2, 3, 4, 5], **ONE_JOB_EACH)
    hold(project, 2, 3, 4, 5)
    with running(project) as process:
        wait_for(lambda: sorted(cluster.queue("%T")) == ["PENDING", *["RUNNING"] * 3])
        wait_for(lambda: len(list(project.results.glob(".state/jobs/*/*.status"))) == 3)
        process.kill()
    said = status(project)
    assert "1, 2, 3 running; 4 pending" in said
    assert "not running" not in said

    with running(project, "--until", "merge") as process:
        assert "an earlier run left jobs in Slurm" in process.stdout.readline()
        wait_for(lambda: cluster.queue("%T") == ["RUNNING"] * 3)
        release(project)
        assert "1 sampling job" in succeeds(process)
    assert project.evaluations() == 4 * EACH
    assert cluster.queue("%T", "--states=all") == [*["COMPLETED"] * 3, "CANCELLED", "COMPLETED"]
    assert_as_if_local(project, tmp_path)


def test_a_job_that_can_never_start_is_pointed_out_and_sigterm_cancels_it(cluster, tmp_path):
    with running(Project(tmp_path), "--default-resources", "slurm_partition=short") as process:
        assert "PartitionTimeLimit" in next(line for line in process.stdout if "will not start" in line)
        process.terminate()
        assert "Interrupted: 0 % of the sampling" in process.stdout.read()
    assert cluster.queue("%T", "--states=all") == ["CANCELLED"]


# It stands in for the borehole's program, fails on 2 % of its calls, and logs those that succeed.
UNRELIABLE = """\
import os
import sys

if int.from_bytes(os.urandom(2)) < 0.02 * 2**16:
    sys.exit("the licence server did not answer")
with open(__file__ + ".log", "a") as log:
    print(*sys.argv[1:], file=log)
"""


def test_a_simulator_that_fails_now_and_then_is_grown_without_repeating_a_run(cluster, tmp_path):
    subprocess.run([*EXTGRID, "init", "--simulator", tmp_path / "example"], check=True, capture_output=True)
    example = yaml.safe_load((tmp_path / "example" / "study.yaml").read_text())
    entry = example["integrands"][0] | {"seconds": 0.015, "retries": 0}
    project = Project(tmp_path, methods="owen-sobol", dimensions=8, integrands=entry, sizes=25, repetitions=8)
    (tmp_path / "model.py").write_text((tmp_path / "example" / "model.py").read_text())
    (tmp_path / "borehole.py").write_text(UNRELIABLE + (tmp_path / "example" / "borehole.py").read_text())

    def successes():
        return (tmp_path / "borehole.py.log").read_text().splitlines()

    with running(project, "--retries", "0") as process:
        assert "the licence server did not answer" in process.stdout.read()
        assert process.wait() == 1
    assert len(successes()) + len(project.table("failures")) == 2000

    project.edit(integrands=entry | {"retries": 5}, sizes=[25, 100], job_seconds=35)
    with running(project) as process:
        succeeds(process)
    assert len(successes()) == len(set(successes())) == 8000
    results = extgrid.open_results(project.results)
    assert results.evaluations("flow")["value"].count() == 8000
    totals = results.statistics.query("statistic == 'total' and n == 100").set_index("of")["estimate"]
    assert totals.idxmax() == "radius"
