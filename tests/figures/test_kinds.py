"""The figures against time and against a parameter."""

import numpy as np
import pytest
from figures.made_up import faults, labels, line_of, made_up, notes, plotted, study_of, tick_labels
from made_up_tables import own

from extgrid.figures import plot
from extgrid.figures.listing import FigureList
from extgrid.store.layout import Layout

LABEL = "hilbert/scrambled-vdc"


def test_time_pairs_each_error_with_its_own_seconds():
    study = study_of()
    errors, rates, timings = made_up(study)
    figure = plot(study, errors, rates, timings[::-1], "time")
    assert np.array_equal(line_of(figure.axes[0], LABEL).get_data(), [timings["seconds"], errors["mse"]])
    assert notes(figure) == ""


def test_combinations_without_a_time_are_counted():
    study = study_of(methods=["scrambled-vdc", "iid"], dimensions=[2, 3])
    errors, rates, timings = made_up(study)
    timings = timings.assign(seconds=timings["seconds"].where((timings["dimension"] == 2) & (timings["curve"] != "")))
    figure = plot(study, errors, rates, timings, "time")
    assert notes(figure).startswith("No time was recorded for 27 of 36 combinations of sampler, dimension")
    assert "iid" not in labels(figure.legends[0])
    assert [[text.get_text() for text in axes.texts] for axes in figure.axes] == [[], ["no times recorded"]]


def test_a_sweep_is_drawn_in_the_order_of_its_values_at_the_largest_size():
    study = study_of(integrands=own(parameters={"strike": [110, 90, 100.5]}))
    errors, rates, _ = made_up(study)
    estimate, error = plot(study, errors, rates, kind="parameter").axes
    last = errors[errors["n"] == 1024].iloc[[1, 2, 0]]
    assert np.array_equal(line_of(estimate, LABEL).get_data(), [[90, 100.5, 110], [1, 2, 0]])
    assert np.array_equal(line_of(error, LABEL).get_ydata(), last["mse"])
    band = estimate.collections[0].get_paths()[0].vertices
    assert np.ptp(band[band[:, 0] == 90, 1]) == pytest.approx(4 * last["standard_error"].iloc[0])
    assert (estimate.get_xlabel(), estimate.get_xscale()) == ("strike", "linear")


def test_several_parameters_and_outputs():
    parameters = {"eps": [1e-4, 1e-2, 1], "side": ["call", "put"]}
    study = study_of(integrands=[own(parameters=parameters, outputs=["price", "delta"]), "cusp"])
    figure = plotted(study, "parameter")
    assert [(axes.get_title().partition(", d")[0], axes.get_xlabel()) for axes in figure.axes[:4]] == [
        (f"f.{output}({held})", across)
        for output in ("price", "delta")
        for held, across in (("side=call", "eps"), ("eps=0.01", "side"))
    ]
    assert figure.axes[0].get_xscale() == "log"
    assert line_of(figure.axes[1], LABEL).get_linestyle() == "None"
    assert faults(figure) == []
    assert {axes.get_xlabel() for axes in plotted(study, "parameter", parameter="side").axes} == {"side"}


@pytest.mark.parametrize(
    "values", [[f"word {k}" for k in range(200)], [1, float("inf")], [True, None, [1, 2]], [1e9, 1e9 + 1], [1, 1.0]]
)
def test_any_values_get_legible_ticks(values):
    figure = plotted(study_of(integrands=own(parameters={"p": values}), sizes=[4, 8]), "parameter")
    assert len(line_of(figure.axes[0], LABEL).get_xdata()) == len(values)
    assert faults(figure) == []


def test_estimates_that_differ_in_late_digits_get_short_ticks():
    study = study_of(methods="vdc", integrands=own(parameters={"p": [1, 2, 3]}))
    errors, rates, _ = made_up(study)
    figure = plot(study, errors.assign(mean=5 + 1e-9 * errors["mean"]), rates, kind="parameter")
    axes = figure.axes[0]
    *ticks, offset = tick_labels(axes.yaxis)
    assert (axes.get_ylabel(), offset.get_text()) == ("estimate", "1e−9+5")
    assert [5 + 1e-9 * float(tick.get_text()) for tick in ticks] == pytest.approx(
        [tick.get_position()[1] for tick in ticks], abs=1e-14, rel=0
    )
    assert max(len(tick.get_text()) for tick in ticks) <= 3
    assert faults(figure) == []


def test_a_long_sweep_has_few_figures_and_says_so():
    study = study_of(integrands=own(parameters={"k": list(range(200))}), dimensions=[2, 3], sizes=[4, 8])
    layout = Layout(study)
    assert FigureList(layout).names == ["errors", "errors-2", "time", "time-2", "parameter"]
    first, last = FigureList(layout).pages["errors"].panels[0], FigureList(layout).pages["errors-2"].panels[-1]
    assert first.integrands + last.integrands == ("f(k=0)", "f(k=199)")
    assert len(FigureList(layout).pages["parameter"].panels[0].integrands) == 200
    assert "Of 200 integrands, 8 are shown" in FigureList(layout).caption("errors")
    assert "Of 200 integrands, 8 are shown" in notes(plotted(study, dimensions=2))


def test_integrands_chosen_by_full_name_are_all_drawn():
    chosen = [f"f(k={k})" for k in range(11)]
    layout = Layout(study_of(integrands=own(parameters={"k": list(range(200))}), figures={"integrands": chosen}))
    pages = [page for page in FigureList(layout).pages.values() if page.kind == "errors"]
    assert [panel.integrands[0] for page in pages for panel in page.panels] == chosen


def test_many_outputs_are_cut_off_and_say_so():
    integrand = own(parameters={"k": [1, 2, 3]}, outputs=[f"y{k}" for k in range(40)])
    layout = Layout(study_of(integrands=integrand, dimensions=[2, 3]))
    assert len(FigureList(layout).names) == 3 * 6
    assert all(
        "Only the first 6 of 10 figures" in FigureList(layout).caption(name) for name in ("errors", "parameter-6")
    )


def test_many_separate_integrands_are_cut_off_too():
    figures = FigureList(Layout(study_of(integrands=[own(f"f{k}") for k in range(101)])))
    assert len(figures.names) == 3 * 6
    assert "Only the first 6 of 26 figures" in figures.caption("time")


def test_unrelated_rows_are_dots_against_each_parameter_that_varies():
    rows = [{"strike": 90 + k, "rate": -k / 100, "side": ["call", "put"][k % 2], "days": 30} for k in range(5)]
    figure = plotted(study_of(integrands=own(parameters=rows)), "parameter")
    strike, _, side = estimates = figure.axes[:3]
    assert [axes.get_xlabel() for axes in estimates] == ["strike", "rate", "side"]
    assert "other parameters vary" in " ".join(strike.get_title().split())
    assert np.array_equal(line_of(strike, LABEL).get_data(), [range(90, 95), range(5)])
    assert line_of(strike, LABEL).get_linestyle() == "None"
    assert [label.get_text() for label in side.get_xticklabels()] == ["call", "put"]
    assert sorted(zip(*line_of(side, LABEL).get_data(), strict=True)) == [(0, 0), (0, 2), (0, 4), (1, 1), (1, 3)]
    assert faults(figure) == []


def test_a_very_long_sweep_is_thinned_and_says_so():
    figure = plotted(study_of(integrands=own(parameters={"k": list(range(2500))}), sizes=4), "parameter")
    x = line_of(figure.axes[0], LABEL).get_xdata()
    assert (len(x), x[0], x[-1]) == (2000, 0, 2499)
    assert "at most 2,000 of 2,500 integrands" in notes(figure)
