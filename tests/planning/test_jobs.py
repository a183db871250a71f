"""Short shards share a job."""

from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from extgrid.planning.planner import make_plan
from extgrid.settings.study import Study


@given(largest=st.integers(4, 24), seconds=st.sampled_from([0.5, 5, 600]), cores=st.integers(1, 8))
def test_each_shard_is_in_one_job_of_about_the_wanted_length(largest, seconds, cores):
    methods = ["stratified", "iid", "sobol", "latin-hypercube"]
    study = Study(methods=methods, integrands="cusp", dimensions=[1, 2], sizes={"to": largest}, job_seconds=seconds)
    plan = make_plan(study, Path("no such folder"))
    jobs = plan.jobs(cores)
    assert sorted(str(task.shard) for job in jobs for task in job.tasks) == sorted(
        str(s.as_json()) for s in plan.shards
    )
    assert all(job.seconds <= 1.5 * seconds for job in jobs if len(job.tasks) > 1)
    assert sum(job.seconds < seconds / 4 for job in jobs) <= cores
