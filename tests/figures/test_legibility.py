"""Nothing is clipped or hidden, whatever the grid and the names, and a sampler can be told by its look."""

import io
import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from figures.made_up import faults, labels, line_of, made_up, notes, plotted, study_of
from made_up_tables import own
from matplotlib.colors import to_rgb

from extgrid.catalogue.methods import METHODS
from extgrid.curves import CURVES
from extgrid.figures import plot, save
from extgrid.figures.listing import FigureList
from extgrid.figures.series_styles import colour_distances, distinct_styles
from extgrid.store.layout import Layout

THIRTEEN = {
    "curves": ["hilbert", "peano"],
    "methods": ["lattice", "vdc", "stratified", "scrambled-vdc", "iid", "sobol", "owen-sobol", "halton"],
}
THIRTEEN["methods"].append("latin-hypercube")
LONG = "a name that goes on and on, to all of the sixty characters W"


def sampler(name):
    return {"name": name, "points": "points.py:rule"}


def look(line):
    return line.get_color(), line.get_marker(), line.get_linestyle(), line.get_markerfacecolor()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["errors", "time", "constants"])
def test_a_large_grid(kind):
    integrands = ["smooth", "cusp", "discontinuous", "ball", "genz-gaussian"]
    study = study_of(**THIRTEEN, dimensions=[1, 2, 3, 4, 8, 16], integrands=integrands)
    pages = [page for page in FigureList(Layout(study)).pages.values() if page.kind == kind]
    assert [len(page.panels) for page in pages] == [9, 9, 6, 6]
    figure = plotted(study, kind, page=4)
    assert faults(figure) == []
    assert not any(axes.collections for axes in figure.axes)  # no bands


def test_each_slope_names_its_samplers_and_has_their_exponent():
    (axes,) = plotted(study_of(**THIRTEEN)).axes
    assert labels(axes.get_legend()) == ["slope −2: hilbert/stratified +3", "slope −3/2: hilbert/lattice +3"]
    lines = [np.log(line.get_xydata()) for line in axes.lines if line.get_color() == "black"]
    assert [np.polyfit(*line.T, 1)[0] for line in lines] == pytest.approx([-2, -1.5])


def test_errors_of_zero_or_rounding_are_marked_and_flatten_nothing():
    study = study_of(methods=["stratified", "sobol"])
    errors, rates, _ = made_up(study)
    errors.loc[errors.index[-2:], ["mse", "mse_low", "mse_high"]] = [[1e-33] * 3, [0] * 3]
    errors.loc[0, "mse_low"] = 0
    figure = plot(study, errors, rates)
    (axes,) = figure.axes
    assert axes.get_ylim()[0] > 1e-12
    assert [512, 1024] in [list(line.get_xdata()) for line in axes.lines]
    assert "zero, or far below the axis" in labels(figure.legends[0])
    assert faults(figure) == []


def test_integrands_with_different_dimensions_leave_no_empty_panel():
    figure = plotted(study_of(integrands=[own("f", dimensions=[2, 3, 4]), own("g", dimensions=[8, 9]), "cusp"]))
    titles = ["f, d = 2", "f, d = 3", "f, d = 4", "g, d = 8", "g, d = 9", "cusp, d = 2"]
    assert [axes.get_title() for axes in figure.axes] == titles
    assert figure.axes[0].get_gridspec().get_geometry() == (2, 3)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["errors", "parameter", "constants"])
@pytest.mark.parametrize("choices", [{}, {"size": (6, 4), "font": {"family": "serif", "size": 14}, "rmse": True}])
def test_long_names_are_wrapped(kind, choices):
    integrand = own(LONG, parameters={"model": ["W" * 300, "short"]})
    study = study_of(methods=["stratified", sampler(LONG)], integrands=integrand)
    figure = plotted(study, kind, labels={"hilbert/stratified": LONG * 2}, **choices)
    assert faults(figure) == []
    assert "".join(figure.axes[-1].get_title().split()).startswith(LONG.replace(" ", ""))


@pytest.mark.slow
@pytest.mark.parametrize("text", [r"$\frac{$ or $x^2$", "two\nlines", "<b>&amp;</b>", "_first", "格子点", "a\\"])
def test_a_users_text_stays_text(text, caplog):
    study = study_of(integrands=own(parameters={"s": [text, "b\x07"]}), figures={"labels": {"scrambled-vdc": text}})
    figure = plotted(study, "parameter")
    assert labels(figure.legends[0])[0] == text
    assert [tick.get_text() for tick in figure.axes[0].get_xticklabels()] == [text.replace("\n", " "), r"b\x07"]
    save(figure, svg := io.BytesIO(), "svg", 30)
    assert ElementTree.fromstring(svg.getvalue()).tag.endswith("svg")
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_character_of_no_font_is_noted_once():
    figure = plotted(study_of(), labels={"smooth": "\U000e01f0"})  # which Unicode has not assigned
    for ending in ("png", "pdf"):
        save(figure, io.BytesIO(), ending, 30)
    assert notes(figure).count("No installed font has") == 1


def test_a_built_in_sampler_looks_the_same_in_any_company():
    (one,) = plotted(study_of(methods=["sobol", "stratified", sampler("mine")])).axes
    (other,) = plotted(study_of(**THIRTEEN | {"methods": [sampler("a"), sampler("mine"), *THIRTEEN["methods"]]})).axes
    for label in ("sobol", "hilbert/stratified"):
        assert look(line_of(one, label)) == look(line_of(other, label))


def test_a_users_sampler_keeps_its_look_in_every_figure_of_its_study():
    study = study_of(methods=["iid", *(sampler(f"rule {k}") for k in range(5))])
    (every,), (alone,) = plotted(study).axes, plotted(study, "time", samplers="rule 4").axes
    assert look(line_of(every, "rule 4")) == look(line_of(alone, "rule 4"))


def test_a_users_samplers_differ_in_colour_marker_and_dashes_whatever_their_names():
    for k in range(100):
        study = study_of(methods=["scrambled-vdc", "iid", "owen-sobol", *(sampler(f"{c}{k}") for c in "abc")])
        styles = list(distinct_styles(study.samplers).values())
        colours = [style["color"] for style in styles]
        assert all(colour_distances([colours[j]], colours[:j]) > 0.2 for j in range(3, 6))
        assert len({style["marker"] for style in styles}) == 6
        assert len({style["linestyle"] for style in styles[2:]}) == 4


def test_no_two_samplers_look_alike():
    bases = [{"name": "vdc", "base": base} for base in (5, 7, 19)]
    study = study_of(curves=list(CURVES), methods=[*METHODS, *bases, *(sampler(f"rule {k}") for k in range(13))])
    assert len(set(map(str, distinct_styles(study.samplers).values()))) == len(study.samplers)
    for settings in (THIRTEEN, {"methods": list(METHODS)}, {"curves": list(CURVES), "methods": ["stratified", "iid"]}):
        colours = [
            np.array(to_rgb(style["color"])) for style in distinct_styles(study_of(**settings).samplers).values()
        ]
        assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(colours, 2)) > 0.15


def test_lattice_says_what_it_is():
    assert labels(plotted(study_of(methods="lattice")).legends[0])[0] == "hilbert/lattice (i/n along the curve)"


@pytest.mark.parametrize(("settings", "has_theory"), [({}, True), ({"methods": "iid"}, False), ({"sizes": 16}, False)])
def test_only_a_figure_with_lines_from_theory_speaks_of_them(settings, has_theory):
    figure = plotted(study := study_of(**settings))
    said = " ".join([*labels(figure.legends[0]), notes(figure), FigureList(Layout(study)).caption("errors")])
    assert ("theory" in said) == any(line.get_color() == "black" for line in figure.axes[0].lines) == has_theory


@pytest.mark.parametrize("factor", [0, 1e-300, 3e-9, 1, 1e300, np.nan])
def test_a_lone_size_with_errors_of_any_magnitude(factor):
    study = study_of(sizes=16, methods="vdc")
    errors, rates, _ = made_up(study)
    assert faults(plot(study, errors.assign(mse=errors["mse"] * factor), rates, size=(3.3, 2.5))) == []
