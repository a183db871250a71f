import io

import numpy as np
import pytest
from figures.made_up import faults, labels, line_of
from studies import compute

from extgrid.analysis.tables import tabulate
from extgrid.curves import CURVES
from extgrid.figures import draw, save
from extgrid.figures.listing import FigureList
from extgrid.settings.study import Study
from extgrid.store.layout import Layout


@pytest.fixture
def figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def figures(**settings):
        layout = Layout(Study.model_validate(settings))
        for table, file in zip(
            tabulate(compute(layout.results, **settings)), (layout.errors, layout.rates), strict=True
        ):
            table.to_csv(file, index=False)
        drawn = {name: draw(layout, name) for name in FigureList(layout).names}
        save(drawn[FigureList(layout).names[0]], io.BytesIO(), "png", 30)
        return drawn

    return figures


def test_figure_6_has_its_panels_slopes_and_gaps(figures):
    figure = figures(
        methods=["stratified", "jittered-grid"],
        integrands=["smooth", "discontinuous"],
        dimensions=[2, 3],
        sizes={"to": 6},
        repetitions=5,
    )["errors"]
    assert [labels(axes.get_legend()) for axes in figure.axes] == [
        [f"slope −{exponent}: hilbert/stratified"] for exponent in ("2", "5/3", "3/2", "4/3")
    ]
    assert labels(figure.legends[0]) == [
        "hilbert/stratified",
        "jittered-grid",
        "exact",
        "slope from theory",
        "95 % interval",
    ]
    grid = line_of(figure.axes[1], "jittered-grid")
    assert grid.get_linestyle() == "None"
    assert list(grid.get_xdata()) == [1, 8, 64]


def test_bounds_are_not_drawn_as_values(figures):
    figure = figures(
        measure="discrepancy", methods=["midpoint", "vdc"], dimensions=3, sizes=[4, 8, 999], discrepancy_work=10**5
    )["discrepancy"]
    entries = ["slope from theory", "Theorem 3.1", "Theorem 3.2, base 2", "lower and upper bounds only"]
    assert labels(figure.legends[0])[2:] == entries
    for label in ("hilbert/midpoint", "hilbert/vdc"):
        sizes, values = line_of(figure.axes[0], label).get_data()
        assert list(sizes[np.isfinite(values)]) == [4, 8]
    assert faults(figure) == []


def test_one_size_zero_errors_and_many_panels(figures):
    drawn = figures(
        curves=["hilbert", "lebesgue"],
        methods=["stratified", "jittered-grid"],
        integrands="discontinuous",
        dimensions=[1, 2, 3, 4, 5],
        sizes=2,
        repetitions=30,
    )
    assert {name: len(figure.axes) for name, figure in drawn.items()} == {
        f"{stem}{ending}": count for stem in ("errors", "time", "constants") for ending, count in (("", 3), ("-2", 2))
    }
    assert [text.get_text() for text in drawn["errors"].axes[0].texts] == ["every error is zero"]


@pytest.mark.parametrize("curve", CURVES)
def test_the_strata_of_figure_4_have_equal_areas(curve):
    layout = Layout(Study(integrands="smooth", dimensions=2, sizes=1))
    for n, axes in zip((3, 8), draw(layout, f"{curve}-strata").axes, strict=True):
        image = axes.images[0].get_array()
        assert [(image == k).mean() for k in range(n)] == pytest.approx([1 / n] * n, abs=2 / len(image))
    assert [len(axes.collections) for axes in draw(layout, f"{curve}-stages").axes] == [1] * 4
