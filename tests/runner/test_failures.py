"""A point at which a user's function fails costs only that point, and is never dropped in silence."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from studies import carry_out, plan

from extgrid.errors import StudyError
from extgrid.settings.loading import checked

MODEL = """\
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
SEEN = set()


def log(a):
    with (HERE / "calls.txt").open("a") as calls:
        print(*map(repr, np.atleast_1d(a).tolist()), file=calls)


def is_bad(a):
    return (a < 0.1) & ~np.bool_((HERE / "mended").exists())


def raising(a, b):
    log(a)
    if np.any(is_bad(a)):
        raise RuntimeError("the solver\\ndiverged")
    return a + b


def not_finite(a, b):
    log(a)
    return np.where(is_bad(a), np.inf, a + b)


def two(a, b):
    return {"sum": not_finite(a, b), "product": a * b}


def first_time(a, b):
    log(a)
    if a not in SEEN and not SEEN.add(a):
        raise SystemExit(3)
    return a + b


def nearly_always(a, b):
    log(a)
    return np.where(a < 0.99, np.nan, b)


def root(a, b):
    return None if a > 0.9 else (a - 0.1) ** 0.5


def viscous(\u00b5):
    return \u00b5


def in_a_corner(x):
    return np.nan if x[0] < 0.3 else 1.0


def singular(x):
    return 1 / float(x[0]) ** 0.5


def logistic(x):
    return np.exp(x[0]) / (1 + np.exp(x[0])) ** 2
"""
INPUTS = {"a": "uniform(0, 1)", "b": "norm(5, 1)"}


class Simulator:
    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results"
        (folder / "model.py").write_text(MODEL, encoding="utf-8")

    def study(self, function, methods="owen-sobol", sizes=(16, 64), **keys):
        region = {} if "dimensions" in keys else {"inputs": INPUTS}
        entry = {"name": "f", "function": f"model.py:{function}", "seconds": 1e-6} | region | keys
        return checked({"integrands": entry, "methods": methods, "sizes": sizes, "repetitions": 3}, self.folder, "s")

    def run(self, function, **keys):
        return xr.load_dataset(carry_out(self.study(function, **keys), self.results)[1])

    def calls(self):
        """The first input of each call since the last time of asking."""
        log = self.folder / "calls.txt"
        text = log.read_text() if log.exists() else ""
        log.unlink(missing_ok=True)
        return list(map(float, text.split()))

    def failures(self):
        return pd.read_csv(self.results / "failures.csv", converters={"a": float})

    def evaluations(self):
        (file,) = self.results.glob("evaluations/*.nc")
        return xr.load_dataset(file)


@pytest.fixture
def simulator(tmp_path):
    return Simulator(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(("function", "error"), [("raising", "the solver diverged"), ("not_finite", "returned inf")])
def test_failed_points_are_listed_and_only_they_are_tried_again(simulator, tmp_path, function, error, vectorized):
    with pytest.raises(StudyError, match=r"the integrand f failed at \d+ points") as raised:
        simulator.run(function, vectorized=vectorized)
    tried, failed = set(simulator.calls()), simulator.failures()
    assert len(tried) == 3 * 64
    assert set(failed["a"]) == {a for a in tried if a < 0.1}
    assert failed["error"].str.contains(error).all()
    assert f"a={failed['a'].tolist()[0]!r}, b=" in str(raised.value)

    (tmp_path / "mended").touch()
    mended = simulator.run(function, vectorized=vectorized)
    assert sorted(simulator.calls()) == sorted(failed["a"])
    assert not (simulator.results / "failures.csv").exists()
    simulator.results = tmp_path / "undisturbed"
    xr.testing.assert_equal(mended, simulator.run(function, vectorized=vectorized))


def test_none_and_a_complex_root_fail_only_their_points(simulator):
    simulator.run("root", vectorized=False, on_failure=0, keep_evaluations=True)
    kept = simulator.evaluations()
    xr.testing.assert_equal(kept["failed"], (kept["a"] < 0.1) | (kept["a"] > 0.9))


def test_a_compiled_function_that_raises_fails_only_its_points(simulator, tmp_path):
    compiled = (
        "import numba\n@numba.njit\ndef f(a, b):\n    if a < 0.1:\n        raise ValueError('low')\n    return b\n"
    )
    (tmp_path / "model.py").write_text(compiled)
    simulator.run("f", vectorized=False, on_failure=0)
    assert set(simulator.failures()["error"]) == {"ValueError: low"}


def test_an_input_whose_name_python_spells_otherwise(simulator):
    found = simulator.run("viscous", inputs={"\u00b5": "uniform(0, 1)"})
    np.testing.assert_allclose(found["estimate"], 0.5, atol=1 / 32)  # a point in each sixteenth


def test_retries(simulator):
    found = simulator.run("first_time", vectorized=False, retries=1)
    assert len(simulator.calls()) == 2 * 3 * 64
    assert found["estimate"].notnull().all()
    with pytest.raises(StudyError, match="failed at"):
        simulator.run("raising", vectorized=False, retries=2)
    assert len(simulator.calls()) == 3 * 64 + 2 * len(simulator.failures())


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_job_gives_up_if_nearly_everything_fails(simulator, vectorized):
    with pytest.raises(StudyError, match=r"(?s)returned nan.*That was at a=.*gave up on it after \d\d of"):
        simulator.run("nearly_always", vectorized=vectorized, sizes=10_000, seconds=0.1, on_failure=0)
    assert len(simulator.calls()) <= 32


def test_a_design_that_begins_where_the_function_fails_is_not_given_up(simulator):
    keys = {"methods": "stratified", "sizes": 200, "dimensions": 1, "vectorized": False, "on_failure": 0}
    np.testing.assert_allclose(simulator.run("in_a_corner", **keys)["estimate"], 0.7)


def test_replaced_values_are_counted_and_another_number_evaluates_nothing(simulator):
    keys = {"outputs": ["sum", "product"], "keep_evaluations": True}
    for number in (0, -7):
        found, kept = simulator.run("two", on_failure=number, **keys).squeeze(), simulator.evaluations().squeeze()
        assert len(simulator.calls()) == (0 if number else 3 * 64)
        xr.testing.assert_equal(kept["failed"], kept["a"] < 0.1)
        np.testing.assert_array_equal(kept["sum"], (kept["a"] + kept["b"]).where(~kept["failed"], number))
        for n in (16, 64):
            first = kept.isel(point=slice(n))
            assert found["failures"].sel(n=n).values.tolist() == [first["failed"].sum()] * 2
            np.testing.assert_allclose(
                found["estimate"].sel(n=n, integrand="f.product"), first["product"].mean("point")
            )
        assert simulator.failures()["replaced_by"].tolist() == [number] * int(kept["failed"].sum())
    assert all(shard.failed_before for shard in plan(simulator.study("two", **keys), simulator.results).shards)


def test_a_singular_face_and_an_overflow_far_out_are_no_failures(simulator):
    assert simulator.run("singular", methods="vdc", dimensions=1, vectorized=False)["estimate"].notnull().any()
    keys = {"dimensions": 1, "bounds": ["-inf", "inf"], "vectorized": False, "sizes": 4096}
    np.testing.assert_allclose(simulator.run("logistic", **keys)["estimate"], 1, atol=1e-4)


def test_a_fault_that_no_retry_mends_stops_at_once(simulator):
    with pytest.raises(StudyError, match="unexpected keyword argument 'c'"):
        simulator.run("raising", inputs={"a": "norm", "c": "norm"}, on_failure=0, sizes=2)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["owen-sobol", "scrambled-vdc", "latin-hypercube"])
def test_sensitivity_adds_only_its_own_designs_and_they_extend(simulator, tmp_path, method):
    (tmp_path / "mended").touch()
    plain = simulator.run("raising", methods=method, sizes=16, statistics={"quantiles": 0.5})
    simulator.calls()
    simulator.run("raising", methods=method, sizes=16, statistics={"quantiles": [0.5, 0.9], "above": 3})
    assert simulator.calls() == []
    with_indices = simulator.run("raising", methods=method, sizes=16, statistics={"sensitivity": True})
    xr.testing.assert_equal(with_indices, plain)
    assert len(simulator.calls()) == 3 * 3 * 16
    simulator.run("raising", methods=method, sizes=64, statistics={"sensitivity": True})
    assert len(simulator.calls()) == 4 * 3 * (64 if method == "latin-hypercube" else 48)

    kept = simulator.evaluations()
    np.testing.assert_array_equal(kept["value"], kept["a"] + kept["b"])
    np.testing.assert_array_equal(kept["a"][2:], kept["a"][[1, 0]])
    np.testing.assert_array_equal(kept["b"][2:], kept["b"][[0, 1]])
    assert not np.isin(kept["a"][1], kept["a"][0]).any()
    if method == "owen-sobol":  # the two designs are one net: each of 4 × 4 squares has 4 of a repetition's points
        counts = np.histogram2d(kept["a"][0, 0], kept["a"][1, 0], bins=4, range=[(0, 1)] * 2)[0]
        assert (counts == 4).all()
