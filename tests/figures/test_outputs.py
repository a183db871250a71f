"""The figures of an output that has statistics."""

import shutil
import tracemalloc

import numpy as np
import pytest
from figures.made_up import faults, labels, notes, plotted, study_of
from made_up_evaluations import WANTED, linear, never, simulator, store_evaluations
from made_up_tables import own

from extgrid.figures.listing import FigureList
from extgrid.figures.statistics import data, scatter
from extgrid.store.layout import Layout

KINDS = ["distribution", "sensitivity", "inputs"]


class Stored:
    def __init__(self, folder, integrand=None, function=linear, fails=never, **settings):
        defaults = {"integrands": integrand or simulator(), "methods": "owen-sobol", "sizes": 64, "repetitions": 8}
        self.study, self.folder = study_of(**defaults | settings), folder
        self.statistics = store_evaluations(self.study, folder, function, fails)

    def plot(self, kind, **choices):
        return plotted(self.study, kind, statistics=self.statistics, folder=self.folder, **choices)

    def estimates(self, statistic):
        return self.statistics.loc[self.statistics["statistic"] == statistic, "estimate"].tolist()


def messages(figure):
    return [text.get_text() for axes in figure.axes for text in axes.texts]


def test_the_distribution_marks_the_numbers_of_the_table(tmp_path):
    stored = Stored(tmp_path)
    histogram, exceedance = stored.plot("distribution").axes
    assert [line.get_xdata()[0] for line in histogram.lines] == [
        *stored.estimates("mean"),
        *stored.estimates("quantile"),
        3,
    ]
    assert histogram.patches[0].get_data().values.sum() == pytest.approx(1)
    x, shares = exceedance.lines[0].get_data()
    assert np.interp(3, x, shares) == pytest.approx(stored.estimates("above")[0], abs=2 / 512)


def test_inputs_are_ranked_and_keep_their_own_values(tmp_path):
    stored = Stored(tmp_path, function=lambda x: x[..., 0] + 9 * x[..., 1])
    (bars,) = stored.plot("sensitivity").axes
    assert [label.get_text() for label in bars.get_yticklabels()] == ["b", "a", "c"]
    assert [bar.get_width() for bar in bars.patches[:3]] == sorted(stored.estimates("total"), reverse=True)
    panels = {axes.get_xlabel(): axes.lines[0].get_data() for axes in stored.plot("inputs").axes}
    assert list(panels) == ["b", "a", "c"]
    assert panels["c"][1] == pytest.approx(panels["a"][0] + 9 * panels["b"][0])


def test_each_output_has_its_own_values(tmp_path):
    stored = Stored(tmp_path, simulator(outputs=["flow", "cost"]))
    flow, cost = (stored.plot("inputs", page=page).axes[0] for page in (1, 2))
    assert (flow.get_ylabel(), cost.get_ylabel()) == ("well.flow", "well.cost")
    assert cost.lines[0].get_ydata() == pytest.approx(2 * flow.lines[0].get_ydata())


def test_a_far_replacement_is_shown_apart_and_squeezes_nothing(tmp_path):
    stored = Stored(tmp_path, simulator(on_failure=-999), fails=lambda x: x[..., 0] > 0.9)
    count = stored.statistics["failures"][0]
    for kind in ("distribution", "inputs"):
        figure = stored.plot(kind)
        assert f"failed and replaced by -999: {count} of 512" in labels(figure.legends[0])
        assert f"at its ends: {count} values at -999" in notes(figure)
    (axes,) = [axes for axes in figure.axes if axes.get_xlabel() == "a"]
    real, replaced, _ = axes.lines
    assert real.get_xdata().max() <= 0.9 < replaced.get_xdata().min()
    assert axes.get_ylim()[0] > -1
    assert "replaced by -999" in notes(stored.plot("sensitivity"))


def test_the_most_precise_sampler_is_drawn_and_named(tmp_path):
    stored = Stored(tmp_path, methods=["iid", "latin-hypercube"], sizes=[8, 32])
    stored.statistics.loc[stored.statistics["method"] == "iid", "standard_error"] *= 100
    figure = stored.plot("inputs")
    assert "latin-hypercube, chosen among 2 samplers for its precision, with 8 repetitions of n = 32" in notes(figure)
    assert len(figure.axes[0].lines[0].get_xdata()) == 8 * 32
    assert "From iid with" in notes(stored.plot("inputs", samplers="iid"))
    stored.statistics.loc[stored.statistics["method"] == "latin-hypercube", "standard_error"] = 0
    assert "From iid" in notes(stored.plot("sensitivity"))  # because the other may have missed a rare value


@pytest.mark.slow
@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.exp(20 * x[..., 0]),
        lambda x: np.tan(np.pi * x[..., 0]),
        lambda x: np.floor(linear(x)),
        lambda x: np.floor(30 * linear(x)),
        lambda x: 1e-9 * np.maximum(linear(x) - 4, 0),
        lambda x: 1e9 + linear(x),
        lambda x: 0 * linear(x),
    ],
    ids=["skewed", "heavy tails", "discrete", "counts", "mostly zero", "offset", "constant"],
)
def test_any_output_is_legible_and_loses_no_evaluation(tmp_path, function):
    stored = Stored(tmp_path, function=function)
    figures = [stored.plot(kind) for kind in KINDS]
    assert [faults(figure) for figure in figures] == [[], [], []]
    histogram = figures[0].axes[0]
    shares = histogram.patches[0].get_data().values
    assert shares[shares > histogram.get_ylim()[0]].sum() == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("d", [1, 17])
def test_long_names_are_legible(tmp_path, d):
    stored = Stored(tmp_path, simulator([f"{'long_' * 12}{k}" for k in range(d)], name="W" * 60), repetitions=1)
    assert [faults(stored.plot(kind)) for kind in KINDS] == [[], [], []]


def test_too_many_inputs_are_cut_to_the_most_influential(tmp_path, monkeypatch):
    monkeypatch.setattr(scatter, "MAX_INPUTS", 2)
    figure = Stored(tmp_path).plot("inputs")
    assert [axes.get_xlabel() for axes in figure.axes] == ["c", "b"]
    assert "the 2 most influential of 3 inputs" in notes(figure)


@pytest.mark.parametrize("method", ["owen-sobol", "stratified"])
def test_a_large_file_is_not_read_whole(tmp_path, monkeypatch, method):
    monkeypatch.setattr(data, "BLOCK", 2**12)
    integrand = simulator(["a"], statistics={"above": 0.5})
    stored = Stored(tmp_path, integrand, lambda x: np.sort(x[..., 0]), methods=method, sizes=2**19, repetitions=2)
    page = FigureList(Layout(stored.study)).pages["output-inputs"]
    source = data.OutputData(stored.study, stored.study.figures, page, stored.statistics, tmp_path)
    tracemalloc.start()
    sample = source.sample(source.output, 1000, ["a"])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2**19 * 8 / 4
    assert len(sample.values) == 1000
    assert (sample.values.max() > 0.9) == (method == "stratified")  # whose first points would not stand for the rest


def test_what_is_missing_is_said(tmp_path):
    stored = Stored(tmp_path)
    shutil.rmtree(tmp_path / "evaluations")
    assert messages(stored.plot("distribution")) == ["this output's file in evaluations/ is missing"]
    stored.statistics = stored.statistics.head(0)
    assert [messages(stored.plot(kind)) for kind in KINDS] == [["no statistics, because some evaluations failed"]] * 3


def test_which_figures_a_study_has():
    plain = simulator(name="plain", statistics=WANTED | {"sensitivity": False})
    names = FigureList(Layout(study_of(integrands=[plain, simulator()], sizes=8, methods="iid"))).names
    assert names == [
        f"output-{name}" for name in ("distribution", "distribution-2", "sensitivity-2", "inputs", "inputs-2")
    ]
    assert FigureList(Layout(study_of(integrands=[plain, own()], sizes=8))).convergence_names == [
        "errors",
        "time",
        "normal-qq",
    ]


def test_a_sweep_has_a_limited_number_and_says_so():
    figures = FigureList(Layout(study_of(integrands=simulator(parameters={"k": list(range(100))}))))
    assert len(figures.output_names) == 3 * 12
    assert figures.pages["output-inputs-12"].panels[0].integrands == ("well(k=99)",)
    assert "Of 100 outputs, 12 have figures" in figures.caption("output-inputs")


def test_plot_names_what_it_lacks(tmp_path):
    with pytest.raises(ValueError, match="needs an integrand that has `statistics`"):
        plotted(study_of(), "inputs")
    stored = Stored(tmp_path)
    with pytest.raises(TypeError, match="statistics must be a DataFrame"):
        plotted(stored.study, "inputs")
    with pytest.raises(ValueError, match="folder: "):
        plotted(stored.study, "inputs", statistics=stored.statistics)
