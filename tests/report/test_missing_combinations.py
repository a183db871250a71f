"""Combinations that were not sampled, because their jobs failed, are counted and never shown as numbers."""

import re
import shutil

import numpy as np
import pytest
import xarray as xr
from figures.made_up import faults, line_of, notes
from report.results_folder import Reported
from studies import compute

from extgrid.analysis.columns import SERIES
from extgrid.analysis.tables import tabulate
from extgrid.figures import plot
from extgrid.report.pages import rates_page, web_page
from extgrid.report.summary import summary
from extgrid.settings.study import Study
from extgrid.store.layout import Layout

SWEEP = {"function": "model.py:f", "parameters": {"k": [1, 2, 3]}, "integral": "k/2"}
COMMON = {"dimensions": 2, "sizes": [4, 16, 64, 256], "repetitions": 10}
STUDIES = {
    "error": {"curves": ["hilbert", "peano"], "methods": ["stratified", "iid"], "integrands": SWEEP},
    "discrepancy": {"measure": "discrepancy", "methods": ["vdc", "iid"]},
    "chains": {
        "measure": "chains",
        "methods": ["sqmc", "mc"],
        "models": {"name": "linear-gaussian", "parameters": {"steps": 2}},
    },
}


@pytest.fixture(scope="module")
def complete(tmp_path_factory):
    """Each study, and its estimates.nc with every combination."""
    folder = tmp_path_factory.mktemp("complete")
    (folder / "model.py").write_text("def f(x, k):\n    return k * x.mean(axis=1)\n")
    settings = {name: COMMON | keys | {"folder": str(folder)} for name, keys in STUDIES.items()}
    return {name: (Study.model_validate(keys), compute(folder / name, **keys)) for name, keys in settings.items()}


@pytest.fixture
def without(complete, tmp_path, monkeypatch):
    """Return the layout of a study in which the estimates with these coordinates are NaN."""
    monkeypatch.chdir(tmp_path)

    def without(name, **coordinates):
        study, file = complete[name]
        layout, dataset = Layout(study), xr.load_dataset(file)
        for variable in study.variables:
            dataset[variable].loc[coordinates] = np.nan
        layout.results.mkdir(parents=True)
        dataset.to_netcdf(layout.estimates)
        return layout

    return without


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "coordinates", "missing", "total"),
    [
        ("error", {"sampler": "hilbert/stratified", "integrand": "f(k=2)", "n": 256}, 1, 36),
        ("error", {"n": [4, 256]}, 18, 36),
        ("error", {"sampler": "iid"}, 12, 36),
        ("error", {"integrand": "f(k=1)"}, 12, 36),
        ("error", {}, 36, 36),
        ("discrepancy", {"sampler": "hilbert/vdc"}, 4, 8),
        ("discrepancy", {}, 8, 8),
        ("chains", {"sampler": "mc", "n": [16, 64, 256]}, 3, 8),
    ],
)
def test_everything_is_made_from_the_rest(complete, without, name, coordinates, missing, total):
    layout = without(name, **coordinates)
    made, (all_errors, all_rates) = Reported(layout), tabulate(complete[name][1])
    assert len(made.errors) == total - missing
    assert made.rates[SERIES].equals(all_rates[SERIES])
    kept = [*SERIES, "n", "mean", layout.study.measured.column]
    assert set(made.errors[kept].itertuples(index=False)) <= set(all_errors[kept].itertuples(index=False))
    assert "contradict" not in made.summary

    combinations = f"{missing} of {total} combinations of sampler, dimension, integrand and sample size"
    sentence = f"{combinations} {'was' if missing == 1 else 'were'} not sampled."
    assert " ".join(made.summary.partition("\n")[2].split()).startswith(f"INCOMPLETE: {sentence}")
    assert made.summary == summary(layout.study, made.errors, made.rates, [])
    assert f"INCOMPLETE: {sentence}" in made.page.partition('id="alerts"')[2].partition("</section>")[0]
    pages = [rates_page("study", made.rates), web_page("study", made.rates, made.errors, "")]
    for text in (made.summary, *pages, *re.findall(r"<td.*?</td>", made.page)):
        assert not re.search(r"(?i)\bnan\b|<NA>", text)

    for figure in made.figures.values():
        assert f"This figure is incomplete: {sentence}" in notes(figure)
        assert faults(figure) == []


def test_rates_say_what_is_missing_and_fit_the_rest(without):
    layout = without("error", sampler="iid", integrand="f(k=1)", n=[4, 256])
    rates = tabulate(layout.estimates)[1]
    (rate,) = rates[rates["note"] != ""].itertuples()
    assert (rate.method, rate.n_min, rate.n_max, rate.note) == ("iid", 16, 64, "2 of 4 sizes not sampled")
    assert np.isfinite(rate.slope)

    shutil.rmtree(layout.results)
    rates = tabulate(without("error", sampler="iid").estimates)[1].query("method == 'iid'")
    assert set(rates["note"]) == {"the whole series was not sampled"}
    assert rates[["slope", "slope_low", "n_min"]].isna().all(axis=None)
    assert set(rates["flag"]) == {""}


@pytest.mark.slow
def test_lines_break_at_a_missing_combination(without):
    figures = Reported(without("error", sampler="iid", integrand="f(k=2)", n=[16, 256])).figures
    assert np.isnan(line_of(figures["errors"].axes[1], "iid").get_ydata()).tolist() == [False, True, False, True]
    for axes in figures["parameter"].axes:
        assert np.isnan(line_of(axes, "iid").get_ydata()).tolist() == [False, True, False]


def test_a_panel_without_any_result_says_why(without):
    figures = Reported(without("error", integrand="f(k=1)")).figures
    for name in ("errors", "time", "constants"):
        assert [text.get_text() for text in figures[name].axes[0].texts] == ["not sampled"]


def test_rows_that_a_user_filters_out_are_not_called_missing(complete):
    study, file = complete["error"]
    errors, rates = tabulate(file)
    assert "not sampled" not in notes(plot(study, errors.query("n > 4"), rates))
