"""The keys under `figures`, and the same choices in `plot`."""

import io
import re
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from figures.made_up import faults, labels, line_of, made_up, notes, plotted, study_of
from made_up_tables import own
from PIL import Image
from studies import ROOT, Project, carry_out

from extgrid.errors import StudyError
from extgrid.figures import plot, save
from extgrid.figures.listing import FigureList
from extgrid.settings.loading import checked, load_study
from extgrid.store.layout import Layout

SETTINGS = {
    "curves": ["hilbert", "peano"],
    "methods": ["stratified", "vdc", "iid"],
    "integrands": ["smooth", own(parameters={"k": [1, 2]}, outputs=["a", "b"], dimensions=4)],
    "dimensions": [2, 3],
    "sizes": [4, 16, 64],
}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"size": 6}, "figures.size: expected a width and a height in inches"),
        ({"size": [800, 600]}, "figures.size: must be from 2 to 40 inches, not 800"),
        ({"size": [40, 40], "dpi": 600}, "at most 100,000,000 pixels; lower `dpi` or `size`"),
        ({"font": 100}, "figures.font.size: must be from 4 to 24 points"),
        ({"font": {"name": "serif"}}, "figures.font: unknown key 'name'"),
        ({"formats": ["jpg"]}, "figures.formats[1]: unknown format 'jpg'"),
        ({"formats": []}, "figures.formats: needs at least one value"),
        ({"rmse": "root"}, "figures.rmse: expected true or false"),
        ({"labels": ["iid"]}, "figures.labels: expected names with their labels"),
        ({"labels": {"iid": "x" * 201}}, "at most 200 characters"),
        ({"labels": {"idd": "MC"}}, "figures.labels: unknown name 'idd'. Did you mean 'iid'?"),
        ({"samplers": "sobol"}, "figures.samplers: unknown sampler 'sobol'"),
        ({"integrands": "smoth"}, "figures.integrands: unknown integrand 'smoth'. Did you mean 'smooth'?"),
        ({"dimensions": 5}, "figures.dimensions: the study has no dimension 5. Choose from: 2, 3, 4"),
        ({"dimensions": 4, "integrands": "smooth"}, "none of `figures.integrands` is measured in these"),
    ],
)
def test_bad_keys_are_refused_on_loading(keys, message):
    with pytest.raises(StudyError, match=re.escape(message)):
        checked(SETTINGS | {"figures": keys}, Path(), "study.yaml")


def test_a_discrepancy_has_no_root():
    with pytest.raises(ValueError, match="discrepancy is not a squared error"):
        study_of(measure="discrepancy", integrands=[], figures={"rmse": True})


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"kind": "tim"}, "unknown kind 'tim'. Did you mean 'time'?"),
        ({"samplers": ["sobol"]}, "samplers: unknown sampler 'sobol'"),
        ({"size": 3}, "size: expected a width and a height"),
        ({"font": "No Such Font"}, "font: 'No Such Font' is not installed"),
        ({"page": 2}, "page must be from 1 to 1"),
        ({"parameter": "k"}, "parameter: can only be used with kind='parameter', not with kind='errors'"),
        ({"kind": "parameter", "parameter": "j"}, "unknown parameter 'j'"),
        ({"kind": "parameter", "integrands": "smooth"}, "integrands: the chosen ones do not differ"),
        ({"kind": "constants", "samplers": "iid"}, "kind: constants compares samplers that use a curve"),
    ],
)
def test_bad_choices_are_refused(choices, message):
    with pytest.raises(ValueError, match=f"^{re.escape(message)}"):
        plotted(study_of(**SETTINGS), **choices)


def test_choices_and_labels():
    keys = {"samplers": ["iid", "peano", "hilbert/vdc"], "labels": {"iid": "Monte Carlo", "f": "Call", "k": "K"}}
    study = study_of(**SETTINGS, figures=keys)
    figure = plotted(study, integrands=["f.b", "smooth"], dimensions=np.arange(3, 5), labels={"vdc": "V"})
    assert labels(figure.legends[0])[:4] == ["hilbert/V", "peano/stratified", "peano/V", "Monte Carlo"]
    titles = [axes.get_title() for axes in figure.axes]
    assert titles == ["smooth, d = 3", "Call.b(K=1), d = 4", "Call.b(K=2), d = 4"]
    assert "constants" not in FigureList(Layout(study_of(**SETTINGS, figures={"samplers": "peano"}))).names


def test_rmse_takes_roots_and_halves_slopes():
    study = study_of(figures={"rmse": True})
    (axes,) = plotted(study).axes
    assert line_of(axes, "hilbert/scrambled-vdc").get_ydata() ** 2 == pytest.approx(made_up(study)[0]["mse"])
    assert labels(axes.get_legend()) == ["slope −1: hilbert/scrambled-vdc"]
    assert axes.get_ylabel() == "root mean squared error"
    assert FigureList(Layout(study)).caption("time").startswith("Root mean squared error")


def test_size_and_font():
    figure = plotted(study_of(figures={"size": [3.3, 3], "font": "serif"}), font=8)
    title = figure.axes[0].title
    assert (list(figure.get_size_inches()), title.get_fontsize(), title.get_fontname()) == ([3.3, 3], 8, "DejaVu Serif")
    assert faults(figure) == []
    assert notes(plotted(study_of(figures={"font": "No Such Font"}))) == "The font No Such Font is not installed."


def test_every_figure_has_a_caption_and_a_file_for_a_browser():
    layout = Layout(study_of(**SETTINGS, figures={"formats": "pdf", "illustrations": ["hilbert-skilling", "adaptive"]}))
    assert (
        len({FigureList(layout).caption(name) for name in FigureList(layout).names})
        == len(FigureList(layout).names)
        == 10
    )
    assert [file.name for file in FigureList(layout).files("time")] == ["time.png", "time.pdf"]


def test_only_our_own_figures_go_stale(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    layout = Layout(study_of())
    layout.figures.mkdir(parents=True)
    for name in ("errors.png", "errors.svg", "mine.png", "parameter-2.pdf"):
        (layout.figures / name).touch()
    save(plotted(layout.study), layout.figures / "time.svg", "svg", 30)
    assert sorted(file.name for file in FigureList(layout).stale_files()) == ["parameter-2.pdf", "time.svg"]


def test_plot_leaves_matplotlib_as_it_was_and_can_be_restyled(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)  # so that importing it fails
    before = list(dict.items(mpl.rcParams))
    figure = plotted(study_of(), font=12)
    figure.savefig(io.BytesIO(), dpi=30)
    assert list(dict.items(mpl.rcParams)) == before
    assert figure.axes[0].set_xlabel("$n$").get_parse_math()


@pytest.mark.parametrize("name", ["study", "adaptive", "discrepancy"])
def test_tables_of_the_first_release(name):
    folder = ROOT / "tests" / "store" / "format-1" / "results" / name
    study = load_study([folder / "study.yaml"])
    errors, rates = (pd.read_csv(folder / f"{table}.csv") for table in ("errors", "rates"))
    figure = plot(study, errors, rates)
    assert len(figure.axes) == len(errors.groupby(["integrand", "dimension"]))
    assert all(line_of(figure.axes[0], label) for label in labels(figure.legends[0])[: len(study.samplers)])
    assert faults(figure) == []
    assert f"of {len(errors)} combinations of sampler, dimension" in notes(plot(study, errors, rates, kind="time"))
    with pytest.raises(ValueError, match="errors has no column 'n'"):
        plot(study, rates, errors)


@pytest.mark.slow
def test_new_keys_redraw_and_sample_nothing(tmp_path, monkeypatch):
    project = Project(tmp_path)
    monkeypatch.chdir(tmp_path)
    carry_out(load_study([Path("study.yaml")]), Path("results", "study"))
    (figures := project.results / "figures").mkdir()
    (figures / "errors.pdf").touch()
    assert project.evaluations() > 0
    keys = {"size": [4, 3], "font": {"family": "serif", "size": 8}, "rmse": True, "labels": {"payoff": "in $ or {x}"}}
    project.edit(figures=keys | {"formats": ["svg", "png"], "dpi": 50, "samplers": "stratified", "dimensions": 2})
    project.run()
    assert project.evaluations() == 0
    assert {file.name for file in figures.iterdir()} == {"errors.png", "errors.svg", "time.png", "time.svg"}
    with Image.open(figures / "time.png") as image:
        assert image.size == (200, 150)
    assert all(text in (figures / "time.svg").read_text() for text in ("in $ or {x}, d = 2", "processor seconds"))
