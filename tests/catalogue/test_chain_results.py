"""What a study of chains stores and tabulates."""

import shutil

import numpy as np
import pytest
import xarray as xr
from chain_studies import GRID, MODELS, NOISE, QUEUE, settings_in, short, study_in
from studies import ROOT, Project, carry_out, compute

from extgrid.analysis.columns import COMPARISON, ERRORS, ESTIMATES, FLAG
from extgrid.analysis.tables import tabulate
from extgrid.catalogue.chains.built_in import MODELS as BUILT_IN
from extgrid.catalogue.chains.quantities import LIKELIHOOD, LOG_LIKELIHOOD
from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.measures import flag_reasons
from extgrid.runner.sampling.compute import keys_of
from extgrid.settings.loading import load_study


def test_a_built_in_model_and_a_users_own_run_through_the_whole_workflow(tmp_path):
    """It is not marked as slow, so that `make test-quick` includes one whole run."""
    (tmp_path / "chains.py").write_text(MODELS)
    models = [short("linear-gaussian"), NOISE | {"parameters": {"steps": [2, 3]}}]
    project = Project(tmp_path, **GRID, integrands=[], models=models)
    assert "note:" not in project.run("--cores", "1")
    errors = project.table("errors")
    assert list(errors) == [*ERRORS, *ESTIMATES, FLAG, "steps", "failures", *COMPARISON]
    monte_carlo = errors.query("method == 'mc'")
    has_flag = monte_carlo[FLAG].fillna("") != ""  # A flagged row is no reference, even for itself.
    assert set(monte_carlo["variance_reduction"][~has_flag]) == {1}
    assert monte_carlo["variance_reduction"][has_flag].isna().all()
    assert set(errors["integrand"]) == {"linear-gaussian", "noise(steps=2)", "noise(steps=3)"}
    assert (len(errors), set(errors["quantity"])) == (12, {"mse"})
    assert (project.table("timings")["seconds"] > 0).all()
    assert (project.results / "figures" / "errors.png").exists()


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_repetition_is_the_librarys_run_with_the_key_of_its_coordinates(tmp_path, name):
    study = study_in(tmp_path, models=short(name), curves="peano", sizes=50)
    stored = xr.load_dataset(carry_out(study, tmp_path)[1]).squeeze()
    model = BUILT_IN[name].make(d=2, steps=4)
    for sampler in study.samplers:
        keys = keys_of(0, sampler, 2, study.problems[name].identity, 50, range(3))
        runs = [model.simulate(50, method=sampler.method, curve="peano", rng=int(key)) for key in keys]
        found = stored.sel(sampler=sampler.label)
        np.testing.assert_allclose(found["estimate"], list(map(model.estimate, runs)), rtol=1e-13)
        assert found["log_likelihood"].values.tolist() == [run.log_likelihood for run in runs]
    assert set(tabulate(tmp_path / "estimates.nc")[0]["integral"]) == {model.exact}


def test_nothing_depends_on_the_split_into_jobs(tmp_path):
    grid = settings_in(tmp_path, models=[short("linear-gaussian"), QUEUE])
    whole, split = (xr.load_dataset(compute(tmp_path / str(s), **grid, job_seconds=s)) for s in (1e6, 1e-9))
    xr.testing.assert_equal(whole, split)
    assert len(np.unique(whole["estimate"])) == whole["estimate"].size


@pytest.mark.parametrize(
    ("model", "wrong"),
    [
        (NOISE | {"parameters": {"offset": -1e5}}, "6 * (offset - 1.5^2/4 - log(4*pi)/2) + 0.5"),
        (NOISE | {"parameters": {"steps": 1}, "estimate": "mean", "exact": 0.75}, 1.1),
    ],
    ids=["log-likelihood", "mean"],
)
def test_a_filters_bias_raises_no_flag_and_a_wrong_answer_does(tmp_path, model, wrong):
    def errors_with(model):
        grid = settings_in(tmp_path, models=model, dimensions=1, sizes=4, repetitions=600, methods="mc")
        return tabulate(compute(tmp_path, **grid))[0].iloc[0]

    cell = errors_with(model)
    assert cell["bias"] < -6 * np.sqrt((cell["mse"] - cell["bias"] ** 2) / 600)
    assert abs(cell["mean"] - cell["integral"]) < 4 * cell["standard_error"]
    assert cell[FLAG] == ""
    assert errors_with(model | {"exact": wrong})[FLAG] == flag_reasons.CONTRADICTED


def test_nor_does_a_filter_that_misses_its_data_contradict_the_truth(tmp_path):
    grid = settings_in(tmp_path, models=NOISE | {"parameters": {"seen": 100}}, sizes=[8, 16, 32], repetitions=10)
    errors = tabulate(compute(tmp_path, **grid))[0]
    assert (errors["bias"] < -1000).all()
    assert set(errors[FLAG]) == {flag_reasons.COLLAPSED}


def test_a_collapse_is_stored_with_its_step_and_flagged_in_place_of_a_warning(tmp_path):
    source = MODELS.replace("((seen - x) ** 2)", "(((seen if t == 4 else 0) - x) ** 2)")
    grid = settings_in(
        tmp_path, source, models=NOISE | {"parameters": {"seen": [0, 50]}, "exact": None}, sizes=[64, 99]
    )
    file = compute(tmp_path, **grid)
    steps = xr.load_dataset(file)["collapse_step"]
    assert [np.unique(steps.sel(integrand=steps.seen == seen)).tolist() for seen in (0, 50)] == [[-1], [4]]
    for table in tabulate(file):
        assert table[FLAG].tolist() == [flag_reasons.COLLAPSED if seen else "" for seen in table["seen"]]


@pytest.mark.parametrize("raw_format", [2, 3])
def test_results_from_before_collapses_were_stored_still_open_and_can_be_extended(tmp_path, raw_format):
    stored = ROOT / "tests" / "store" / f"format-{raw_format}"
    results, study = (
        shutil.copytree(stored / "results" / "chains", tmp_path / "r"),
        load_study([stored / "chains.yaml"]),
    )
    then = xr.load_dataset(results / "estimates.nc")
    assert len(tabulate(results / "estimates.nc")[0]) == 2
    assert carry_out(study, results)[0].shards == []
    now = xr.load_dataset(carry_out(study.model_copy(update={"repetitions": 4}), results)[1])
    xr.testing.assert_equal(now[list(then)].isel(repetition=slice(3)), then)
    assert now["collapse_step"].isnull().values.tolist() == [[[[[True, True, True, False]] * 2]]]


def test_a_users_model_may_resample_less_often(tmp_path):
    study = study_in(tmp_path, MODELS.replace('"uniforms": d,', '"uniforms": d, "resample_below": 0,'), models=NOISE)
    run = study.problems["noise"].chain(1).run(1000, on_step=str, rng=0)
    assert run.ess[-1] < run.ess[0] / 3


@pytest.mark.parametrize("deviation", [1, 3])
def test_skewed_likelihoods_stay_within_their_standard_errors(deviation):
    """Flags allow 12 standard errors to 10 repetitions."""
    sets = np.random.default_rng(0).normal(-(deviation**2) / 2, deviation, (500, 10))
    for quantity, transform in ((LOG_LIKELIHOOD, np.asarray), (LIKELIHOOD, np.exp)):
        means, errors = np.transpose([quantity.pooled(transform(logs), logs) for logs in sets])
        assert (abs(means - transform(0)) < 12 * errors).all()


def test_a_run_that_dies_out_estimates_a_likelihood_of_zero(tmp_path):
    file = compute(tmp_path, **GRID | {"models": short("positive-walk"), "sizes": 3, "repetitions": 300})
    stored, errors = xr.load_dataset(file), tabulate(file)[0]
    assert (stored["estimate"] == 0).mean() > 0.3
    np.testing.assert_allclose(stored["estimate"], np.exp(stored["log_likelihood"]))
    assert (abs(errors["bias"]) < 4 * np.sqrt(errors["mse"] / 300)).all()


def test_sorting_helps_a_queue_and_without_an_answer_its_variance_is_given(tmp_path):
    models = [QUEUE, QUEUE | {"name": "unknown", "exact": None}]
    errors, rates = tabulate(compute(tmp_path, **settings_in(tmp_path, models=models, sizes=[16, 256], repetitions=30)))
    assert rates["quantity"].tolist() == ["mse", "variance"] * 2
    assert (rates.query("method == 'sqmc'")["slope_high"] < -1).all()
    assert rates["theory"].fillna(0).tolist() == [0, 0, -1, -1]
    assert (abs(errors["mean"] - 0.5) < 4.5 * errors["standard_error"]).all()


@pytest.mark.parametrize("name", ["linear-gaussian", "positive-walk"])
def test_progress_moves_within_a_run_and_ends_at_the_planned_count(tmp_path, monkeypatch, name):
    moves = []
    monkeypatch.setattr(CPU_TIMER, "on_progress", moves.append)
    carry_out(study_in(tmp_path, models=short(name), sizes=[3, 50]), tmp_path)
    assert sum(moves) == 2 * 3 * (3 + 50)
    assert 0 <= min(moves) <= max(moves) < 50
