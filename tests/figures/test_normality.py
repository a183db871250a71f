"""The normal Q-Q plot."""

import numpy as np
import pytest
import xarray as xr
from figures.made_up import faults, labels, line_of, notes, plotted, study_of
from made_up_tables import sweep
from scipy import stats

from extgrid.figures.listing import FigureList
from extgrid.store.layout import Layout

COUNT = 1000
LEVELS = (np.arange(COUNT) + 0.5) / COUNT


def qq(values_by_method):
    """Draw a study in which each method has these estimates at n = 64, and none at n = 256."""
    study = study_of(methods=list(values_by_method), sizes=[64, 256], repetitions=COUNT)
    values = np.full((len(study.samplers), 1, 1, 2, COUNT), np.nan)
    values[:, 0, 0, 0] = np.random.default_rng(0).permuted(list(values_by_method.values()), axis=1)
    axes = {"sampler": [s.label for s in study.samplers], "dimension": [2], "integrand": ["smooth"], "n": [64, 256]}
    return plotted(study, "qq", estimates=xr.Dataset({"estimate": ([*axes, "repetition"], values)}, axes))


def test_normal_errors_lie_on_the_diagonal_and_others_on_their_own_quantiles():
    figure = qq({"iid": stats.norm(5, 1e-6).ppf(LEVELS), "halton": stats.uniform().ppf(LEVELS)})
    (axes,) = figure.axes
    x, y = line_of(axes, "iid").get_data()
    assert y == pytest.approx(x, abs=0.08)  # Blom's positions differ from these levels by 0.07 at the ends
    assert y[[0, -1]] == pytest.approx(stats.norm.ppf(LEVELS[[0, -1]]), abs=0.01)
    x, y = line_of(axes, "halton").get_data()
    assert y == pytest.approx((stats.norm.cdf(x) - 0.5) * 12**0.5, abs=0.005)
    assert (axes.get_title(), notes(figure), faults(figure)) == ("smooth, d = 2, n = 64", "", [])


def test_an_outlier_flattens_nothing_and_rounding_is_not_drawn_as_a_distribution():
    figure = qq({"sobol": np.append(LEVELS[1:], 1e4), "halton": 1 + 1e-15 * LEVELS})
    assert labels(figure.legends[0]) == ["sobol", "normal", "beyond the axis"]
    assert figure.axes[0].get_ylim()[1] < 7
    assert "differ only by rounding" in notes(figure)
    assert faults(figure) == []


@pytest.mark.parametrize(
    ("settings", "is_drawn"),
    [
        ({}, True),
        ({"repetitions": 99}, False),
        ({"methods": "vdc"}, False),
        ({"integrands": sweep(k=[1, 2])}, False),
        ({"measure": "discrepancy", "integrands": []}, False),
    ],
)
def test_a_run_draws_it_where_errors_have_a_distribution_to_see(settings, is_drawn):
    assert ("normal-qq" in FigureList(Layout(study_of(**settings))).names) == is_drawn


def test_it_says_what_it_lacks():
    with pytest.raises(ValueError, match="needs the estimates of a random sampler"):
        plotted(study_of(methods="vdc"), "qq")
    with pytest.raises(ValueError, match=r"needs the Dataset of the study's estimates\.nc"):
        plotted(study_of(), "qq")
