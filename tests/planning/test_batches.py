"""Short raw files share a job, and a job that is tried again goes on where it was."""

import os
import time
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from extgrid.planning.jobs import batches
from extgrid.planning.plan_file import Orders
from extgrid.planning.planner import Planner
from extgrid.runner.progress import Progress
from extgrid.runner.sample_job import carry_out
from extgrid.settings.study import Study


@given(largest=st.integers(4, 24), seconds=st.sampled_from([0.5, 5, 600]), cores=st.integers(1, 8))
def test_each_file_is_in_one_job_of_about_the_wanted_length(largest, seconds, cores):
    methods = ["stratified", "iid", "sobol", "latin-hypercube"]
    study = Study(methods=methods, integrands="cusp", dimensions=[1, 2], sizes={"to": largest}, job_seconds=seconds)
    planner = Planner(study, Path("no such folder"))
    shards = planner.plan().jobs
    jobs = batches(planner, shards, None, cores)
    assert sorted(name for job in jobs for name in job.names) == sorted(shard.name for shard in shards)
    assert all(sum(job.seconds) <= 1.5 * seconds for job in jobs if len(job.names) > 1)
    assert sum(sum(job.seconds) < seconds / 4 for job in jobs) <= cores


def test_a_second_attempt_keeps_the_files_of_the_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = Study(methods=["stratified", "iid", "midpoint"], integrands="cusp", dimensions=2, sizes=4, repetitions=2)
    planner = Planner(study, raw := Path("results/study/raw/v2_seed0"))
    (job,) = batches(planner, planner.plan().jobs, None, cores=2)
    orders, files = Path("results/study/.state/run.orders"), [raw / f"{name}.nc" for name in job.names]
    Orders(study.as_run(), {job.name: job}, {}, time.time() - 100, on_cluster=True, cores=1).write(orders)
    assert Progress(orders).standing()[:4] == (0, 0, 0, 1)
    carry_out(orders, job.name)
    assert Progress(orders).standing()[:4] == (1, 1, 1, 1)

    os.utime(files[1], (1, 1))  # as if from before this run, which was told to force it
    before = [file.stat().st_ino for file in files]
    carry_out(orders, job.name)
    assert [file.stat().st_ino == then for file, then in zip(files, before, strict=True)] == [True, False, False]
