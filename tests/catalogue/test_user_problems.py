"""Users' samplers and integrands: what they may be, and how their faults are shown."""

import math

import numpy as np
import pytest
import xarray as xr
from studies import ROOT, carry_out, plan, write_shards

from extgrid.analysis.merging import merge
from extgrid.analysis.tables import tabulate
from extgrid.catalogue import expressions
from extgrid.errors import StudyError
from extgrid.planning import calibration
from extgrid.settings.loading import checked, load_study

CODE = """\
import time
import numpy as np
from scipy.stats import qmc

def rule(n, d, rng): return rng.random((n, d))
def transposed(n, d, rng): return rng.random((d, n))
def with_nan(n, d, rng): return np.full((n, d), np.nan)
def nothing(n, d, rng): pass
def raising(n, d, rng): return 1 / 0
def unseeded(n, d, rng): return np.random.default_rng().random((n, d))
def by_axes(n, d, rng): return rng.random((d, n)).T
def fixed(n, d, rng): return np.full((n, d), 0.5)

class Older(qmc.QMCEngine):
    def __init__(self, d, seed=None):
        super().__init__(d, rng=seed)
    def _random(self, n=1, *, workers=1):
        return self.rng.random((n, self.d))

def first(x, **_): return x[:, 0]
def bell(x): return np.exp(-(x**2).sum(axis=1))
def pair(x): return np.stack([x[:, 0], x[:, 0] > 4], axis=1)
def named(x): return {"b": x[:, 0] > 4, "a": x[:, 0]}
def turning(x): return np.exp(1j * x[:, 0])
def one_point(x): return float(x[0])
def step(x, at): return x[:, 0] > at
def jumps(low, high, at): return (low[:, 0] < at) & (high[:, 0] > at)
def hoarding(x, weights): return x[:, 0] * weights.pop()
def bad_integral(d): return "one half"
def slow_calls(x):
    time.sleep(0.05)
    return x[:, 0]
def slow_points(x, each):
    time.sleep(each * len(x))
    return x[:, 0]
def warming(x, ready=[]):
    ready.append(time.process_time() + 0.3)
    while time.process_time() < ready[0]: pass
    return x[:, 0]
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "code.py").write_text(CODE)
    grid = {"dimensions": 2, "sizes": [8, 32], "repetitions": 4, "integrands": "smooth"}
    return lambda **settings: checked(grid | settings, tmp_path, "study")


@pytest.fixture
def run(study, tmp_path):
    return lambda **settings: carry_out(study(**settings), tmp_path / "results")[1]


@pytest.mark.parametrize(
    ("name", "more", "message"),
    [
        ("transposed", {}, r"line 6, in transposed\n.*\(8, 2\), but returned \(2, 8\); transpose it"),
        ("with_nan", {}, "must lie in the unit cube"),
        ("nothing", {}, "returned None"),
        ("raising", {}, "line 9, in raising.*\n  ZeroDivisionError"),
        ("unseeded", {}, "different points for the same seed"),
        ("by_axes", {"extensible": True}, "its 8 points are not the first of its 32"),
        ("rule", {"options": {"a": 1}}, "unexpected keyword argument 'a'"),
    ],
)
def test_what_a_sampler_returns_is_checked(run, name, more, message):
    with pytest.raises(StudyError, match=f"(?s)the sampler {name} failed for integrand = smooth.*{message}"):
        run(methods={"points": f"code.py:{name}"} | more)


def test_a_sampler_that_ignores_its_seed_is_pointed_out(run):
    with pytest.warns(UserWarning, match="give it `random: false`"):
        run(methods={"points": "code.py:fixed"})


@pytest.mark.parametrize("own", [{"points": "code.py:rule"}, {"engine": "code.py:Older"}])
def test_own_samplers_are_seeded_by_their_coordinates_alone(study, tmp_path, own):
    own = own | {"name": "same"}
    whole, split, reseeded = (
        xr.load_dataset(carry_out(study(**settings), tmp_path / str(k))[1])["estimate"].sel(sampler="same")
        for k, settings in enumerate(
            [{"methods": own}, {"methods": ["iid", own], "job_seconds": 1e-9}, {"methods": own, "seed": 1}]
        )
    )
    xr.testing.assert_equal(whole, split)
    assert len(np.unique([whole, reseeded])) == 2 * whole.size


def test_a_built_in_methods_files_do_not_serve_a_users_of_its_name(run):
    built_in = xr.load_dataset(run(methods="iid"))["estimate"]
    assert (xr.load_dataset(run(methods={"name": "iid", "points": "code.py:rule"}))["estimate"] != built_in).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entry", "methods", "integrals"),
    [
        ({"function": "code.py:bell", "bounds": ["-inf", "inf"], "integral": "pi^(d/2)"}, "adaptive", [math.pi]),
        ({"function": "code.py:first", "bounds": [[3, 1], [0, "pi"]], "integral": "-4*pi"}, "sobol", [-4 * math.pi]),
        (
            {"function": "code.py:first", "parameters": {"m": [1, 5]}, "distributions": "norm(m, 2)", "integral": "m"},
            "owen-sobol",
            [1, 5],
        ),
        (
            {
                "function": "code.py:first",
                "distributions": "multivariate_normal([3, 0], [[1, .5], [.5, 1]])",
                "integral": 3,
            },
            "halton",
            [3],
        ),
        (
            {
                "function": "code.py:pair",
                "distributions": "norm",
                "outputs": ["a", "b"],
                "integral": [0, "erfc(4/sqrt(2))/2"],
            },
            "adaptive",
            [0, 3.167124e-5],
        ),
        (
            {
                "function": "code.py:step",
                "boundary": "code.py:jumps",
                "parameters": {"at": 1.3},
                "bounds": [0, 2],
                "integral": "2*(2-at)",
            },
            "boundary-oracle",
            [1.4],
        ),
        (
            {"function": "code.py:named", "bounds": [0, 5], "outputs": ["a", "b"], "integral": [62.5, 5]},
            "iid",
            [62.5, 5],
        ),
    ],
)
def test_every_kind_of_method_is_unbiased_over_other_regions(run, entry, methods, integrals):
    errors, _ = tabulate(run(integrands=entry, methods=methods, sizes=2**13, repetitions=20))
    assert errors["integral"].tolist() == pytest.approx(integrals)
    assert (errors["bias"].abs() <= 4.5 * errors["standard_error"] + 1e-13).all()  # Student's t with 19 degrees
    assert (errors["standard_error"] < 0.01 * np.maximum(np.abs(integrals), errors["integral"] == 0)).all()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"function": "code.py:pair"}, r"line 22, in pair\n.*2 values for each point.*name each in `outputs`"),
        ({"function": "code.py:first", "outputs": ["a", "b"]}, "1 values for each point.*`outputs` names 2"),
        ({"function": "code.py:turning"}, "real and imaginary parts"),
        ({"function": "code.py:one_point"}, "give it `vectorized: false`"),
        ({"function": "code.py:bell", "parameters": {"width": 1}}, "unexpected keyword argument 'width'"),
        (
            {"function": "code.py:first", "integral": "code.py:bad_integral"},
            "integral of first failed.*line 29.*finite",
        ),
    ],
)
def test_an_integrands_faults_name_their_mend(run, entry, message):
    with pytest.raises(StudyError, match=f"(?s){message}"):
        run(integrands=entry)


def test_a_function_cannot_alter_the_studys_parameters(run):
    entry = {"function": "code.py:hoarding", "parameters": {"weights": [[0, 0, 0]]}}
    assert (xr.load_dataset(run(integrands=entry, methods="stratified", sizes=[1, 2, 3, 4]))["estimate"] == 0).all()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("pi/4", math.pi / 4),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("(1 − exp(−a))**d", (1 - math.exp(-2)) ** 3),
        ("1/factorial(d)", 1 / 6),
    ],
)
def test_expressions(text, value):
    assert expressions.evaluate(text, {"a": 2, "d": 3}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "pi.real",
        "[1][0]",
        "'1'",
        "9^9^9",
        "(-1)^0.5",
        "1/0",
        "tag",
        "0,25",
        "-" * 5000 + "1",
    ],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(ValueError, match=r"arithmetic|evaluated|not a number|cannot read"):
        expressions.evaluate(text, {"tag": "1+1"})


def planned_seconds(study, tmp_path):
    made = plan(study, tmp_path / "nowhere", timed=True)
    return [made.costs.seconds(shard) for shard in made.shards], made.notes


def test_costs_come_from_timing_the_function(study, tmp_path):
    """The function sleeps, so its cost is known: 100 repetitions of 1000 points at 1 ms and at 3 ms."""
    entry = {"function": "code.py:slow_points", "parameters": {"each": [1e-3, 3e-3]}}
    seconds, notes = planned_seconds(study(integrands=entry, sizes=1000, repetitions=100, job_seconds=20), tmp_path)
    assert 400 / 3 < sum(seconds) < 400 * 3
    assert (20 / 3 < min(seconds) <= max(seconds) <= 20 * 1.3, notes) == (True, [])


def test_the_cost_of_a_call_is_not_taken_for_that_of_its_points(study, tmp_path):
    seconds, _ = planned_seconds(study(integrands="code.py:slow_calls", sizes=2**15, repetitions=100), tmp_path)
    calls = 100 * 2**15 / study().samplers[0].build(2).block_size
    assert 1 / 3 < sum(seconds) / (0.05 * calls) < 3


def test_stated_seconds_are_believed_and_a_silent_function_is_given_up_on(study, tmp_path, monkeypatch):
    entry = {"function": "code.py:slow_points", "parameters": {"each": 1e6}}
    assert sum(planned_seconds(study(integrands=entry | {"seconds": 1}), tmp_path)[0]) == pytest.approx(128, rel=0.01)
    monkeypatch.setattr(calibration, "TIMEOUT", 1)
    assert "give the time of one evaluation under `seconds`" in planned_seconds(study(integrands=entry), tmp_path)[1][0]


@pytest.mark.slow
def test_the_shipped_asian_option_agrees_with_its_formula(tmp_path):
    """18 cells of Student's t with 29 degrees. The arithmetic mean is never below the geometric."""
    asian = load_study([ROOT / "config" / "asian.yaml"], {"sizes": 256, "repetitions": 30})
    errors = tabulate(carry_out(asian, tmp_path)[1])[0].query("method in ['scipy-halton', 'korobov']")
    geometric, arithmetic = (errors[errors["integrand"].str.contains(kind)] for kind in ("geometric", "arithmetic"))
    assert len(geometric) == 18
    assert (geometric["bias"].abs() < 4.5 * geometric["standard_error"]).all()
    assert (arithmetic["mean"].to_numpy() > geometric["mean"].to_numpy()).all()


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [[1, 2], [4], [100]])
def test_a_functions_start_up_is_in_no_timing(study, tmp_path, sizes):
    """The start-up is 0.3 s of processor time by construction, and all else some microseconds."""
    warming = study(integrands="code.py:warming", methods="stratified", sizes=sizes, repetitions=1)
    write_shards(plan(warming, tmp_path), tmp_path)
    assert merge(warming, tmp_path, tmp_path / "estimates.nc").timings.table(warming)["seconds"].max() < 0.1
