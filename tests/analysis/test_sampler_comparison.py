"""The variance reduction factor, the shape of the errors, and the coverage of Student's interval."""

import math

import numpy as np
import pytest
from scipy import stats
from studies import compute

from extgrid.analysis.columns import COMPARISON
from extgrid.analysis.tables import tabulate
from extgrid.catalogue.measures.error_shape import T_QUANTILE, error_shape

OWN = """
def line(x):
    return x[:, 0]

def rare(x):
    return x[:, 0] < 1e-9
"""
LINE = {"function": "own.py:line", "integral": 0.5}


def errors_of(folder, **settings):
    (folder / "own.py").write_text(OWN)
    return tabulate(compute(folder, folder=str(folder), **{"dimensions": 1, "sizes": [4, 16]} | settings))[0]


@pytest.mark.parametrize("scale", [1, 1e-150, 1e150])
def test_the_moments_are_scipys_at_any_scale(scale):
    values = np.random.default_rng(0).exponential(size=50)
    shape = error_shape(scale * values, None)
    assert shape == pytest.approx({"skewness": stats.skew(values), "excess_kurtosis": stats.kurtosis(values)})


@pytest.mark.parametrize(("law", "offset"), [(stats.norm(), 0), (stats.norm(), 0.5), (stats.lognorm(1), 0)])
def test_coverage_is_that_of_independent_intervals(law, offset):
    groups, exact = 4000, law.mean() + offset
    values, others = law.rvs((2, groups, 10), random_state=1)
    expected = np.mean(stats.ttest_1samp(others, exact, axis=1).pvalue > 0.05)
    noise = math.sqrt(2 * expected * (1 - expected) / groups)
    assert error_shape(values.ravel(), exact)["coverage"] == pytest.approx(expected, abs=4 * noise)
    assert stats.t.ppf(0.975, 9) == pytest.approx(T_QUANTILE, rel=1e-9)


def test_coverage_from_few_repetitions_is_unbiased():
    shares = [error_shape(values, 0)["coverage"] for values in np.random.default_rng(0).standard_normal((2000, 55))]
    assert np.mean(shares) == pytest.approx(0.95, abs=4 * np.std(shares) / math.sqrt(len(shares)))


@pytest.mark.parametrize(
    ("integrand", "methods", "sizes"),
    [
        ("smooth", "stratified", [4, 16]),
        (LINE, ["stratified", "iid"], [4, 16]),
        (LINE, "stratified", [1, 4, 16]),
        ({"function": "own.py:line"}, ["stratified", "iid"], [4, 16]),
    ],
    ids=["exact-variance", "monte-carlo", "one-point", "unknown-integral"],
)
def test_strata_reduce_the_variance_on_a_line_by_n_squared(tmp_path, integrand, methods, sizes):
    repetitions = 2000
    errors = errors_of(tmp_path, integrands=integrand, methods=methods, sizes=sizes, repetitions=repetitions)
    expected = np.where(errors["method"] == "iid", 1, errors["n"] ** 2)
    np.testing.assert_allclose(errors["variance_reduction"], expected, rtol=4 * math.sqrt(4 / repetitions))
    # An estimate is the mean of n independent uniform terms.
    np.testing.assert_allclose(errors["excess_kurtosis"], -1.2 / errors["n"], atol=4 * math.sqrt(24 / repetitions))
    assert (errors["coverage"].isna() == errors["integral"].isna()).all()
    assert list(errors)[-5:] == ["failures", *COMPARISON]


@pytest.mark.parametrize(
    ("settings", "filled"),
    [
        ({"methods": "vdc"}, []),
        ({"repetitions": 1}, []),
        ({"repetitions": 9}, ["variance_reduction"]),
        ({"repetitions": 49}, ["variance_reduction", "skewness", "excess_kurtosis"]),
        ({"integrands": "discontinuous"}, []),
        ({"integrands": "ball", "dimensions": 30}, []),
        ({"integrands": {"function": "own.py:rare", "integral": 1e-9}, "methods": "iid"}, []),
        ({"integrands": LINE}, ["skewness", "excess_kurtosis", "coverage"]),
        ({"integrands": LINE | {"integral": 2}, "methods": "iid"}, ["skewness", "excess_kurtosis", "coverage"]),
        ({"integrands": [], "measure": "discrepancy"}, []),
    ],
    ids=[
        "deterministic",
        "one",
        "nine",
        "forty-nine",
        "exact",
        "missed",
        "never-hit",
        "no-monte-carlo",
        "wrong-integral",
        "discrepancy",
    ],
)
def test_what_cannot_be_known_is_left_empty(tmp_path, settings, filled):
    errors = errors_of(tmp_path, **{"methods": "stratified", "integrands": "smooth", "repetitions": 50} | settings)
    assert list(errors[COMPARISON].dropna(axis=1, how="all")) == filled
    assert errors[filled].notna().all(axis=None)
