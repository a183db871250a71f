"""A mistake in a study of chains is named, with its mend."""

import pytest
from chain_studies import GRID, MODELS, NOISE, QUEUE, settings_in, short
from studies import compute, plan

from extgrid.errors import StudyError
from extgrid.settings.loading import checked

CUBE = {"measure": "error", "models": [], "integrands": "smooth"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"measure": "error"}, "models: they need `measure: chains`"),
        (CUBE, "methods: sqmc runs chains, so it needs `measure: chains`"),
        (CUBE | {"methods": "mc"}, "iid for Monte Carlo"),
        ({"measure": "discrepancy", "models": []}, "sqmc runs chains"),
        ({"methods": ["sqmc", "sobol"]}, r"sobol cannot run chains.*`methods: \[sqmc, mc\]`"),
        ({"methods": {"name": "mc", "points": "chains.py:noise"}}, "mc cannot run chains"),
        ({"methods": None}, "methods: missing"),
        ({"integrands": "smooth"}, "takes `models` instead of integrands"),
        ({"models": []}, "models: missing"),
        ({"dimensions": None}, "unless every model sets its dimensions"),
        ({"models": "linear-gausian"}, "Did you mean 'linear-gaussian'"),
        ({"models": short("positive-walk", step=3)}, "models: positive-walk.*Did you mean 'steps'"),
        ({"models": short("positive-walk", steps=[3, 10**5])}, r"steps=100000\).*from 1 to 10000"),
        ({"models": short("positive-walk", d=3)}, "under `dimensions`"),
        ({"models": short("geometric-asian", strike="high")}, "strike must be a number"),
        ({"models": {"name": "positive-walk", "steps": 3}}, "write `parameters: "),
        ({"models": {"name": "positive-walk", "exact": 3}}, "needs a `function`"),
        ({"models": ["positive-walk", short("positive-walk")]}, "list it once"),
        ({"models": "geometric-asian", "curves": "sierpinski", "dimensions": 16}, "sorted by 17 .* at most 16"),
        ({"models": [NOISE, QUEUE | {"name": "noise"}]}, "models: two different entries"),
        ({"models": NOISE | {"integral": 1}}, "give its true value under `exact`"),
        ({"models": NOISE | {"exact": "1/lod"}}, "models: noise, in dimension 2: exact: unknown name 'lod'"),
        ({"models": NOISE | {"estimate": "loglikelihood"}}, "Did you mean 'log-likelihood'"),
        ({"models": "chains.py:noice"}, "models: noice: .*Did you mean 'noise'"),
    ],
)
def test_before_anything_runs(tmp_path, changes, message):
    settings = settings_in(tmp_path, **{"models": "linear-gaussian"} | changes)
    with pytest.raises(StudyError, match=message):
        plan(checked({key: value for key, value in settings.items() if value is not None}, tmp_path, "s"), tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "model", "message"),
    [
        ("x, u: ndtri(u)", "x, u: 1 // (3 - t) + u", NOISE, r"chains.py, line 10, .*\n  ZeroDivisionError"),
        ("x, u: ndtri(u)", "x, u: u[:, 0]", NOISE, r"chains.py, line 6, in noise\n.*move must return the shape"),
        ('"log_weight"', '"logweight"', NOISE, "unknown key 'logweight'. Did you mean 'log_weight'"),
        ('"steps": steps,', "", NOISE, "a dict without `steps`"),
        ("", "", QUEUE | {"estimate": "likelihood"}, "no log_weight.*`estimate: mean`"),
        ('"value": lambda x: x[:, 0],', "", NOISE | {"estimate": "mean"}, "needs a function `value`"),
        ("x: x[:, 0]", "x: x", NOISE | {"estimate": "mean"}, "value must return one number per particle"),
        ("x: x[:, 0]", "x: x[:, 0] * np.nan", NOISE | {"estimate": "mean"}, r"value gave \[nan\] at step 5"),
        ("offset=0.0", "offset=-np.inf", NOISE, "all weights are zero at step 0.*`estimate: likelihood`"),
        ("offset=0.0", "offset=-999", NOISE | {"estimate": "likelihood"}, "`estimate: log-likelihood`"),
    ],
)
def test_in_a_users_model(tmp_path, old, new, model, message):
    cell = "sampler = hilbert/sqmc, dimension = 2, n = 8, repetitions 0 to 2"
    with pytest.raises(StudyError, match=rf"(?s)the model \w+ failed for {cell}:.*{message}"):
        compute(tmp_path, **settings_in(tmp_path, MODELS.replace(old, new), models=model))


@pytest.mark.filterwarnings("ignore:overflow")
def test_in_a_built_in_model_with_absurd_parameters(tmp_path):
    with pytest.raises(StudyError, match=r"(?s)geometric-asian failed for sampler = .*parameters may be too extreme"):
        compute(tmp_path, **GRID, models=short("geometric-asian", spot=1.7e308))
