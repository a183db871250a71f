"""A range of points is the unit of work: no point is evaluated twice, and no number depends on the cuts."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from studies import PAYOFF, Project, carry_out, plan, write_shards

from extgrid.catalogue.methods import METHODS
from extgrid.runner import messages
from extgrid.runner.sampling import writer
from extgrid.runner.sampling.worker import Worker
from extgrid.settings.loading import load_study
from extgrid.settings.study import Study
from extgrid.store import invalidation
from extgrid.store.seeds import keys_of
from extgrid.store.shards import raw_folder

EXTENSIBLE = [name for name, method in METHODS.items() if method.extensible]
AVERAGING = [name for name, method in METHODS.items() if method.averages_points and name != "jittered-grid"]
BLOCK = 4096  # points, in 64 dimensions


def estimates_of(study, results):
    return xr.load_dataset(carry_out(study, results)[1])["estimate"]


def in_one_piece(study):
    """The estimates (sampler, n, repetition) of a study of one integrand, as the library's averages give them."""
    (d,), (f,) = study.dimensions, study.problems.values()
    expected = np.full((len(study.samplers), len(study.sizes), study.repetitions), np.nan)
    for s, sampler in enumerate(study.samplers):
        for k, n in enumerate(study.sizes):
            keys = keys_of(study.seed, sampler, d, f.identity, n, range(study.repetitions_of(sampler)))
            expected[s, k, : len(keys)] = f.values(sampler, d, [n], keys).ravel()
    return expected


def run(project, **changes):
    project.edit(**changes)
    return estimates_of(load_study([project.folder / "study.yaml"]), project.results)


@pytest.mark.slow
@pytest.mark.parametrize("job_seconds", [1e6, 4e-3, 4e-4])
def test_every_cut_gives_the_bits_of_the_uncut_sum(tmp_path, job_seconds):
    sizes = [5, 1000, BLOCK, BLOCK + 1, 3 * BLOCK + 77]
    grid = {"methods": AVERAGING, "integrands": "cusp", "dimensions": 64, "sizes": sizes, "repetitions": 2}
    study = Study(**grid, job_seconds=job_seconds)
    is_cut = any(shard.points.start for shard in plan(study, tmp_path).shards)
    assert is_cut == (job_seconds < 1)
    np.testing.assert_array_equal(estimates_of(study, tmp_path)[:, 0, 0], in_one_piece(study))


@pytest.mark.slow
@pytest.mark.parametrize("method", EXTENSIBLE)
def test_a_larger_size_evaluates_only_the_new_points(tmp_path, method):
    project = Project(tmp_path / "grown", methods=method, repetitions=8)
    first, repetitions = run(project, sizes=[100]), 8 if METHODS[method].random else 1
    assert project.evaluations() == repetitions * 100
    grown = run(project, sizes=[100, 256, 300])
    assert project.evaluations() == repetitions * 200
    xr.testing.assert_equal(grown.sel(n=[100]), first)
    xr.testing.assert_allclose(grown, run(Project(tmp_path / "fresh", **project.settings)), rtol=1e-14, atol=0)
    xr.testing.assert_equal(run(project, sizes=[300]), grown.sel(n=[300]))
    assert project.evaluations() == 0


def test_a_costly_function_needs_no_evaluation_for_a_smaller_size(tmp_path):
    project = Project(tmp_path / "a", methods="scrambled-vdc", integrands=PAYOFF | {"seconds": 0.01}, sizes=[64])
    run(project)
    project.evaluations()
    both = run(project, sizes=[10, 64])
    assert project.evaluations() == 0
    xr.testing.assert_equal(both, run(Project(tmp_path / "b", **project.settings)))


@pytest.mark.parametrize("version", [1, 2])
def test_the_means_of_earlier_releases_are_extended(tmp_path, version):
    folder = shutil.copytree(Path(__file__).parent / f"format-{version}", tmp_path / "folder")
    before = load_study([folder / "study.yaml"])
    largest = before.sizes[-1]
    study = load_study([folder / "study.yaml"], {"sizes": [3 * largest], "methods": before.as_run()["methods"][:1]})
    assert {shard.points for shard in plan(study, folder / "results/study").shards} == {range(largest, 3 * largest)}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        extended, fresh = (estimates_of(study, results) for results in (folder / "results/study", tmp_path / "fresh"))
    xr.testing.assert_allclose(extended, fresh, rtol=1e-13, atol=0)


@pytest.mark.slow
@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    stops=st.lists(st.integers(1, 9), max_size=4),
    seconds=st.sampled_from([1e-7, 9e-4, 2e-3]),
    job_seconds=st.sampled_from([1e6, 3]),
)
def test_interrupted_work_is_kept_and_changes_no_bit(tmp_path_factory, monkeypatch, stops, seconds, job_seconds):
    """The costs give whole blocks, chunks of a block that end as sums, and stored values."""
    project = Project(
        tmp_path_factory.mktemp("interrupted"),
        methods="iid",
        integrands=PAYOFF | {"seconds": seconds},
        dimensions=64,
        sizes=[1000, BLOCK + 3, 2 * BLOCK + 500],
        repetitions=2,
        job_seconds=job_seconds,
    )
    study, add = load_study([project.folder / "study.yaml"]), writer.Writer.add
    for stop in stops:
        parts = iter(range(stop - 1))

        def add_until_stopped(self, *arguments, parts=parts):
            add(self, *arguments)
            if next(parts, None) is None:
                self.save()
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(writer.Writer, "add", add_until_stopped)
            try:
                write_shards(plan(study, project.results), raw_folder(project.results, 0))
            except KeyboardInterrupt:
                continue
    found = estimates_of(study, project.results)
    assert project.evaluations() == 2 * study.sizes[-1]
    np.testing.assert_array_equal(found[:, 0, 0], in_one_piece(study))


@pytest.mark.slow
@settings(max_examples=15)
@given(
    history=st.lists(
        st.tuples(st.sets(st.integers(1, 3 * BLOCK), min_size=1, max_size=3), st.integers(1, 3), st.booleans()),
        min_size=2,
        max_size=4,
    )
)
def test_any_history_of_grids_is_right_and_keeps_every_old_number(tmp_path_factory, history):
    results, earlier = tmp_path_factory.mktemp("history"), {}
    for sizes, repetitions, is_cut in history:
        grid = {"methods": "iid", "integrands": "cusp", "dimensions": 64, "sizes": sizes, "repetitions": repetitions}
        study = Study(**grid | {"sizes": sorted(sizes)}, job_seconds=6e-4 if is_cut else 1e6)
        found = estimates_of(study, results)[:, 0, 0]
        np.testing.assert_allclose(found, in_one_piece(study), rtol=1e-13)
        for cell, value in found[0].to_series().items():
            assert earlier.setdefault(cell, value) == value


def test_forced_work_supersedes_the_old_and_is_extended(tmp_path):
    project = Project(tmp_path, methods="iid", integrands=PAYOFF | {"function": "unseen.py:f"}, sizes=[8, 64])
    (tmp_path / "unseen.py").write_text(
        "import numpy\ndef f(x):\n    return 0 * x[:, 0] + numpy.loadtxt(__file__ + '.txt')\n"
    )
    (tmp_path / "unseen.py.txt").write_text("1")
    run(project)
    (tmp_path / "unseen.py.txt").write_text("2")
    project.edit(sizes=[8])
    forced = plan(load_study([tmp_path / "study.yaml"]), project.results, force=True)
    write_shards(forced, raw_folder(project.results, 0))
    assert (run(project, sizes=[8, 64, 100]) == 2).all()


def test_a_long_repetition_is_shared_among_jobs(tmp_path):
    grid = {"methods": "scrambled-vdc", "sizes": "2^20", "repetitions": 4, "job_seconds": 600}
    Project(tmp_path, integrands=PAYOFF | {"seconds": 0.05}, **grid)
    jobs = plan(load_study([tmp_path / "study.yaml"]), tmp_path).jobs(cores=1)
    assert all(570 < job.seconds < 602 for job in jobs)
    assert sum(task.evaluations for job in jobs for task in job.tasks) == 4 * 2**20


def test_the_plan_says_how_long_a_job_is_that_cannot_be_split(tmp_path):
    Project(tmp_path, integrands=PAYOFF | {"seconds": 0.05}, methods="adaptive", sizes="2^20", job_seconds=600)
    made = plan(load_study([tmp_path / "study.yaml"]), tmp_path)
    summary = messages.plan_summary(made, made.jobs(cores=1), cores=1)
    assert "The longest job takes about 15 hours" in summary
    assert "cannot be split" in summary


def test_stored_timings_decide_and_a_dry_run_repeats_its_own(tmp_path):
    project = Project(tmp_path, methods="iid", integrands="model.py:payoff", sizes=[64])
    study, options = load_study([tmp_path / "study.yaml"]), {"timed": True, "timing_cache": tmp_path / "timing.json"}
    first = plan(study, project.results, **options)
    assert project.evaluations() > 0
    again = plan(load_study([tmp_path / "study.yaml"]), project.results, **options)
    assert (project.evaluations(), again.jobs(2)) == (0, first.jobs(2))

    write_shards(first, raw_folder(project.results, 0))
    project.evaluations()
    grown = plan(load_study([tmp_path / "study.yaml"], {"sizes": [64, 128]}), project.results, timed=True)
    assert (project.evaluations(), grown.notes) == (0, [])
    assert grown.costs.study.problems["payoff"].model.costs


@pytest.mark.slow
def test_a_sweep_shares_one_file_and_a_new_value_samples_only_itself(tmp_path):
    (tmp_path / "line.py").write_text("def f(x, a, b):\n    return a + b + 0 * x[:, 0]\n")
    sweep = {"function": "line.py:f", "parameters": {"a": list(range(50)), "b": list(range(50))}, "seconds": 1e-7}
    project = Project(tmp_path, methods="iid", integrands=sweep, sizes=[4], repetitions=2)
    found = run(project)
    assert (found == found.a + found.b).all()
    assert len(project.raw_files()) == 1
    sweep["parameters"]["a"].append(50)
    project.edit(integrands=sweep)
    assert sum(len(shard.slugs) for shard in plan(load_study([tmp_path / "study.yaml"]), project.results).shards) == 50


def test_a_file_that_has_grown_large_is_followed_by_another(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "FULL_BYTES", 10_000)
    kept = PAYOFF | {"keep_evaluations": True, "seconds": 0.01}
    project = Project(tmp_path, methods="iid", integrands=kept, sizes=[1500], job_seconds=1e6)
    study = load_study([tmp_path / "study.yaml"])
    np.testing.assert_array_equal(estimates_of(study, project.results)[:, 0, 0], in_one_piece(study))
    assert len(project.raw_files()) == 5


def test_keeping_evaluations_later_says_why_it_samples_again(tmp_path):
    project = Project(tmp_path, methods="iid")
    run(project)
    project.edit(integrands=PAYOFF | {"keep_evaluations": True})
    assert plan(load_study([tmp_path / "study.yaml"]), project.results).reasons == [invalidation.not_kept("payoff")]


def test_a_second_attempt_at_a_job_does_only_what_is_left(tmp_path):
    project = Project(tmp_path, methods="iid", integrands=PAYOFF | {"seconds": 0.01}, sizes=[40], job_seconds=1e6)
    study, folder = load_study([tmp_path / "study.yaml"]), raw_folder(project.results, 0) / "plan"
    (shard,) = plan(study, project.results).shards
    for part in (shard._replace(repetitions=range(2), points=range(25)), shard):
        worker = Worker(study, folder, "1")
        worker.do(part, ["payoff"])
        worker.writer.save()
    assert (project.evaluations(), plan(study, project.results).shards) == (5 * 40, [])
