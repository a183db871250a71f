import collections
import itertools
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from studies import ROOT, compute

from extgrid.catalogue.methods import METHODS
from extgrid.errors import StudyError
from extgrid.planning.planner import make_plan
from extgrid.settings.loading import load_study
from extgrid.settings.study import Study

NOWHERE = Path("no such folder")


@given(
    sizes=st.lists(
        st.one_of(st.integers(1, 10**7), st.sampled_from([1, 2, 3, 4, 8, 9, 16, 27])), min_size=1, max_size=40
    ),
    dimensions=st.lists(st.integers(1, 64), min_size=1, max_size=4),
    repetitions=st.integers(1, 30),
    seconds=st.sampled_from([0.5, 5, 1e6]),
)
def test_shards_hold_every_point_once(sizes, dimensions, repetitions, seconds):
    methods = ["stratified", {"name": "scrambled-vdc", "base": 7}, "midpoint", "jittered-grid"]
    integrands = ["cusp", "genz-discontinuous"]
    study = Study(
        methods=methods,
        integrands=integrands,
        sizes=sizes,
        dimensions=dimensions,
        repetitions=repetitions,
        job_seconds=seconds,
    )
    held = collections.defaultdict(list)
    for job in make_plan(study, NOWHERE).shards:
        for design in itertools.product([job.sampler], job.slugs, job.dimensions, job.sizes[-1:], job.repetitions):
            held[design].append(job.points)
    sizes = {s: study.sizes[-1:] if s.extensible else study.sizes for s in study.samplers}
    cells = [(s, f, d, n) for s in sizes for f in integrands for d in study.dimensions for n in sizes[s]]
    wanted = {(s, f, d, n, r) for s, f, d, n in cells if s.exists(d, n) for r in range(study.repetitions_of(s))}
    assert set(held) == wanted
    for (*_, n, _), ranges in held.items():
        assert [0, *(points.stop for points in ranges)] == [*(points.start for points in ranges), n]


def test_the_cluster_study_is_large_and_its_jobs_are_worth_scheduling():
    plan = make_plan(load_study([ROOT / "config" / "cluster.yaml"]), NOWHERE)
    jobs = plan.shards
    assert 9000 < len(jobs) < 11_000
    assert sum(map(plan.costs.evaluations, jobs)) > 10**12
    seconds = np.array([plan.costs.seconds(job) for job in jobs])
    assert 300 < np.quantile(seconds, 0.05) < seconds.max() < 900


@pytest.mark.slow
def test_too_many_jobs_are_refused():
    study = Study(integrands="smooth", sizes="2^32", dimensions=64, repetitions=10**6)
    with pytest.raises(StudyError, match="limit of 100,000 jobs"):
        make_plan(study, NOWHERE)


@pytest.mark.slow
def test_no_method_depends_on_the_split_into_jobs(tmp_path):
    grid = {
        "curves": ["peano"],
        "methods": list(METHODS),
        "integrands": ["weighted-ball"],
        "dimensions": 2,
        "sizes": [9, 700],
        "repetitions": 3,
    }
    whole, split = (
        xr.load_dataset(compute(tmp_path / str(seconds), **grid, job_seconds=seconds)) for seconds in (1e6, 1e-9)
    )
    xr.testing.assert_equal(whole, split)
    counts = whole["estimate"].count(["dimension", "integrand", "n", "repetition"]).to_series()
    assert (counts["peano/vdc"], counts["jittered-grid"], counts["hilbert/adaptive"]) == (2, 3, 6)


@pytest.mark.parametrize("method", ["adaptive", "boundary-oracle"])
def test_methods_are_compared_at_equal_evaluations(tmp_path, method):
    (tmp_path / "step.py").write_text(
        "def f(x):\n    with open(__file__ + '.calls', 'a') as calls:\n        print(len(x), file=calls)\n"
        "    return x[:, 0] > 0.3\n"
        "def jumps(low, high):\n    return (low[:, 0] < 0.3) & (high[:, 0] > 0.3)\n"
    )
    entry = {"function": "step.py:f", "boundary": "step.py:jumps"}
    compute(tmp_path, methods=method, integrands=entry, dimensions=2, sizes=1000, repetitions=1, folder=str(tmp_path))
    assert 950 < np.loadtxt(tmp_path / "step.py.calls").sum() <= 1000
