"""A measure that is defined in one place gets its tables, summary, page and figures."""

from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
import pytest
from figures.made_up import faults, line_of
from report.results_folder import Reported
from studies import compute

from extgrid.catalogue.measures import MEASURES, Measure
from extgrid.catalogue.measures.base import Cell, Claim
from extgrid.catalogue.measures.ranking import Choice, Ranking
from extgrid.catalogue.problems import Problem
from extgrid.report.pages import rates_page
from extgrid.settings.study import Study
from extgrid.store.layout import Layout


@dataclass
class SmallestGap(Problem):
    """The least distance between two points along one axis."""

    axis: int

    @property
    def name(self):
        return f"axis-{self.axis}"

    def values(self, sampler, d, sizes, keys):
        designs = [sampler.build(d).sample(sizes[-1], int(key))[:, self.axis] for key in keys]
        return np.array([[[[np.diff(np.sort(x[:n])).min() for x in designs] for n in sizes]]])

    def seconds(self, d, n):
        return 1e-7 * n


class Highest(Ranking):
    heading, meaning, title, legend = "widest", "The widest of any sampler.", "Widest {quantity}", "is widest"
    depends_on_n = True

    def choose(self, results):
        return Choice(max(results, key=lambda result: result.mean))


class Separation(Measure):
    name = figure = "separation"
    integrates = False
    column = "gap"
    meanings = MappingProxyType({"gap": "The mean of the smallest gaps.", "least": "The very smallest."})
    more_columns = tuple(meanings)
    quantities = MappingProxyType({"gap": "smallest gap"})
    ranking = Highest()

    def problems(self, integrands, settings):
        return [SmallestGap(0), SmallestGap(1)]

    def cell(self, series, n, stored):
        gaps = stored["estimate"]
        return Cell({"gap": gaps.mean(), "least": gaps.min()}, gaps.mean(), series.bootstrap.means(gaps))


class AbsoluteError(Measure):
    """Written as for version 0.2.0."""

    name = figure = "absolute"
    integrates = True
    column = "mae"
    more_columns = ("mae",)
    quantities = MappingProxyType({"mae": "mean absolute error"})

    def check(self, samplers, integrands, coordinates):
        pass

    def subjects(self, integrands, settings):
        return integrands

    def cell(self, series, n, stored):
        error = np.abs(stored["estimate"] - series.subject.integral(series.d)).mean()
        return Cell({"quantity": "mae", "mae": error, "flag": ""}, error, None)

    def claim(self, series, sizes, left_out):
        return Claim("mae", -1, [])


@pytest.fixture
def report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def report(measure, **settings):
        monkeypatch.setitem(MEASURES, measure.name, measure)  # as `register` does, but only for this test
        settings |= {"measure": measure.name, "dimensions": 2, "sizes": [4, 16, 64], "repetitions": 30}
        layout = Layout(Study.model_validate(settings))
        compute(layout.results, **settings)
        return Reported(layout)

    return report


def test_a_new_measure_brings_its_columns_its_ranking_and_its_figure(report):
    made = report(Separation(), methods=["iid", "latin-hypercube"])
    assert (made.errors["least"] < made.errors["gap"]).all()
    assert made.rates.query("method == 'iid'")["slope"].tolist() == pytest.approx([-2, -2], abs=0.3)
    assert "slopes of the smallest gap" in rates_page("study", made.rates)

    heading, *rows = (line.split() for line in made.summary.splitlines()[7:10])
    assert heading == ["integrand", "d", "widest", "at", "n"]
    assert [(row[0], row[3]) for row in rows] == [("axis-0", "64"), ("axis-1", "64")]
    assert "latin-hypercube is widest in every case" in " ".join(made.summary.split())

    for text in ("<h2>Widest smallest gap</h2>", "<dt>least</dt><dd>The very smallest.", 'alt="The figure separation"'):
        assert text in made.page

    axes = made.figures["separation"].axes[0]
    assert (axes.get_title(), axes.get_ylabel()) == ("axis-0, d = 2", "smallest gap")
    assert list(line_of(axes, "iid").get_ydata()) == list(made.errors["gap"][:3])
    assert faults(made.figures["separation"]) == []


def test_a_measure_written_for_the_last_release_still_works(report):
    made = report(AbsoluteError(), methods=["stratified", "iid"], integrands="smooth")
    assert "slope: the log-log slope of the mean absolute error" in " ".join(made.summary.split())
    assert "hilbert/stratified gave the estimate" in " ".join(made.summary.split())
    assert ">mae</button>" in made.page
    assert made.figures["absolute"].axes[0].get_ylabel() == "mean absolute error"
