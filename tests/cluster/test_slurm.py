import os
import signal
import subprocess

import pytest
import xarray as xr
from studies import EXTGRID, PAYOFF, Project, environment, wait_for

# This Slurm has no accounting database, and there is no need to be gentle with it.
POLLING = "--slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2"


def queue(*options):
    return subprocess.check_output(["squeue", "--noheader", "--sort=i", *options], text=True).splitlines()


@pytest.mark.slurm
def test_slurm_gives_the_numbers_of_a_local_run_and_retries_a_cancelled_job(slurm, tmp_path):
    # By its stated cost each dimension of `payoff` takes a job to itself, and all the rest share one.
    swept = {"function": "scaled.py:payoff", "parameters": {"factor": [2, 3]}, "name": "scaled", "dimensions": 1}
    grid = {
        "methods": {"engine": "scipy.stats.qmc:LatinHypercube"},
        "integrands": [PAYOFF | {"seconds": 0.06}, swept, "cusp"],
        "dimensions": [2, 3],
        "sizes": {"to": 6},
        "job_seconds": 50,
    }
    local, cluster = Project(tmp_path / "local", **grid), Project(tmp_path / "à la grappe", **grid)
    for project in (local, cluster):
        (project.folder / "scaled.py").write_text("def payoff(x, factor):\n    return factor * x[:, 0]\n")
    local.run()

    (cluster.folder / "hold-d3").touch()
    (cluster.folder / "default").mkdir()
    site = tmp_path / "site.yaml"
    site.write_text("default-resources: {slurm_partition: site}\nconfig: [colour=blue]\nuse-conda: true\n")
    process = cluster.start("--slurm", "--", *POLLING.split(), env=environment(SNAKEMAKE_PROFILE=site))
    try:
        wait_for(lambda: (cluster.folder / "holding").exists() or process.poll() is not None)
        assert process.poll() is None, process.communicate()[0]
        (stuck,) = [line.split()[0] for line in queue("--format=%A %k") if "payoff" in line and "_d3_" in line]
        assert "running through Slurm" in cluster.run(command=[*EXTGRID, "status", "study.yaml"])
        cluster.edit(seed=99)  # an edit during the run must not reach its jobs
        subprocess.run(["scancel", stuck], check=True)
        wait_for(lambda: stuck not in queue("--format=%A"))
        (cluster.folder / "hold-d3").unlink()
        output = process.communicate(timeout=600)[0]
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 0, output
    xr.testing.assert_equal(cluster.estimates(), local.estimates())

    jobs = sorted(queue("--states=all", "--format=%T %m %l"))
    assert jobs == ["CANCELLED 1700M 7:00", "COMPLETED 1700M 6:00", "COMPLETED 1700M 7:00", "COMPLETED 3400M 14:00"]
    assert set(queue("--states=all", "--format=%P")) == {"site"}
