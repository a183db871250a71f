import os
import signal
import subprocess

import pytest
import xarray as xr
from studies import Project, environment, wait_for

# This Slurm has no accounting database, and there is no need to be gentle with it.
POLLING = "--slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2"


def queue(*options):
    return subprocess.check_output(["squeue", "--noheader", "--sort=i", *options], text=True).splitlines()


@pytest.mark.slurm
def test_slurm_gives_the_numbers_of_a_local_run_and_retries_a_cancelled_job(slurm, tmp_path):
    grid = {"integrands": ["model.py:payoff", "cusp"], "dimensions": [2, 3], "sizes": {"to": 6}}
    local, cluster = Project(tmp_path / "local", **grid), Project(tmp_path / "à la grappe", **grid)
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
    assert jobs == ["CANCELLED 1500M 6:00", "COMPLETED 1500M 6:00", "COMPLETED 1500M 6:00", "COMPLETED 3000M 12:00"]
    assert set(queue("--states=all", "--format=%P")) == {"site"}
