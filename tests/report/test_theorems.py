"""The rules of the theorem table say yes to what is true, and no to what is not."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import ROOT, compute

from extgrid.analysis.tables import tabulate
from extgrid.report import theorems
from extgrid.settings.loading import load_study


def test_the_rules_on_measured_errors(tmp_path):
    grid = {
        "methods": ["stratified", "iid"],
        "integrands": ["smooth", "discontinuous"],
        "dimensions": 2,
        "sizes": {"from": 2, "to": 9},
    }
    errors = tabulate(compute(tmp_path, **grid, repetitions=4000))[0]
    smooth, jumps = (errors.query(f"method == 'stratified' and integrand == '{name}'") for name in grid["integrands"])
    assert theorems.rate(smooth, 1, 2).agrees
    assert theorems.rate(jumps, 1, 1).agrees
    assert not theorems.rate(jumps, 1, 2).agrees
    assert not theorems.rate(errors, 1, 1).agrees  # Monte Carlo is among them
    assert not theorems.rate(errors.head(0), 1, 1).agrees

    assert theorems.unbiased(errors).agrees
    assert not theorems.unbiased(errors.assign(bias=errors["bias"] + 0.1 * np.sqrt(errors["mse"]))).agrees
    assert theorems.exact(errors).agrees
    assert not theorems.exact(errors.assign(exact_mse=errors["exact_mse"] * 1.06)).agrees
    assert not theorems.bound(pd.Series([0.5, 1.01])).agrees


def test_the_extensible_grid_has_normal_errors_and_shifted_points_have_not(tmp_path):
    methods, grid = ["scrambled-vdc", "shifted-sobol", "rank1-lattice"], {"dimensions": 2, "sizes": [256, 1024]}
    errors = tabulate(compute(tmp_path, methods=methods, integrands="sum-ueu", repetitions=2000, **grid))[0]
    grid_errors, *others = (errors[errors["method"] == method] for method in methods)
    assert theorems.normal(grid_errors).agrees
    for table in (*others, errors.head(0), grid_errors.assign(coverage=0.93), grid_errors.assign(skewness=np.nan)):
        assert not theorems.normal(table).agrees


def test_the_scores_of_the_kurtosis_are_scipys():
    samples = np.random.default_rng(0).standard_t(12, (5, 300))
    scores = theorems.kurtosis_scores(pd.Series(stats.kurtosis(samples, axis=1)), pd.Series([300.0] * 5))
    np.testing.assert_allclose(scores, stats.kurtosistest(samples, axis=1).statistic)


@pytest.mark.parametrize(
    ("low", "high", "agrees"),
    [(-1.8, -1.3, True), (-1.8, -1.02, False), (-1.32, -1.3, False), (-1.3, -1.8, False), (-1.8, -0.7, False)],
)
def test_the_improvement_must_shrink_and_remain_on_every_curve(low, high, agrees):
    """Each mean slope has a standard error of 0.023, so that a gap of 0.02 is not significant."""
    slopes = {"hilbert": (-2.0, -1.5), "peano": (low, high)}
    rows = [(c, d, n, n ** slopes[c][d > 4]) for c in slopes for d in range(1, 9) for n in 4.0 ** np.arange(3, 8)]
    table = pd.DataFrame(rows, columns=["curve", "dimension", "n", "mse"])
    table = table.assign(mse_low=table["mse"] * np.exp(-0.4), mse_high=table["mse"] * np.exp(0.4))
    assert theorems.shrinking_improvement(table).agrees == agrees
    assert not theorems.shrinking_improvement(table.query("dimension <= 4")).agrees
    assert not theorems.shrinking_improvement(table.head(0)).agrees


@pytest.mark.parametrize(("power", "verdict"), [(3.0, "yes"), (0.1, "NO")])
def test_the_table_is_made_from_the_results(tmp_path, power, verdict):
    for file, name in theorems.STUDIES.items():
        study = load_study([ROOT / "config" / file])
        assert study.name == name
        table = [
            (s.curve, s.method_label, d, f, n)
            for s in study.samplers
            for d in study.dimensions
            for f in study.integrand_names
            for n in study.sizes
        ]
        errors = pd.DataFrame(table, columns=["curve", "method", "dimension", "integrand", "n"])
        value = errors["n"] ** -(power + 1 / errors["dimension"] if study.models else power)
        columns = dict.fromkeys(["mse", "mse_low", "discrepancy", "upper"], value) | {"mse_high": 2 * value}
        (tmp_path / name).mkdir()
        truth = {"bias": 0 if verdict == "yes" else 1, "exact_mse": errors["n"] ** -3.0, "theorem_bound": 1}
        shape = {"skewness": 2 * truth["bias"], "excess_kurtosis": 0, "coverage": 0.95}
        errors.assign(**columns, **truth, **shape, repetitions=100, exact=True).to_csv(
            tmp_path / name / "errors.csv", index=False
        )
    page, agreed = theorems.write(tmp_path)
    table = pd.read_csv(tmp_path / "theorems.csv")
    assert agreed == (verdict == "yes")
    assert table["agrees"].tolist() == ["yes"] + [verdict] * 18  # the first is measured on the curve itself
    assert "Theorem 4.7" in page.read_text(encoding="utf-8")
