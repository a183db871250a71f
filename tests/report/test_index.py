"""What the page contains. test_browser.py tests how it behaves."""

import base64
import re
import shutil

import pytest
from made_up_tables import sweep
from studies import ROOT

from extgrid.analysis.columns import ERRORS, ESTIMATES, FLAG, RATES, TIMINGS
from extgrid.analysis.estimates import open_estimates
from extgrid.catalogue.measures import MEASURES, flag_reasons
from extgrid.figures.listing import FigureList
from extgrid.report.index import contents, index_page, pictures
from extgrid.report.index.glossary import meanings
from extgrid.store.layout import Layout


def test_no_column_lacks_an_explanation():
    for measure in MEASURES.values():
        assert not {*ERRORS, *RATES, *TIMINGS, *ESTIMATES, FLAG, *measure.more_columns} - set(meanings(measure))


def test_swept_parameters_are_explained_even_if_named_like_a_column(made_up):
    page = index_page(made_up(methods=["iid", "sobol"], integrands=sweep(n=[1, 2], VRF=[7, 8])).store())
    for column, parameter in [("parameter_n", "n"), ("VRF", "VRF")]:
        assert page.count(f"<dt>{column}</dt><dd>The value of the swept parameter {parameter}.") == 4
    assert "<dt>VRF</dt><dd>The variance reduction factor. The measured quantity of iid" in page


@pytest.mark.parametrize(
    ("name", "value"), [("study", "about 0.1"), ("adaptive", "about 0."), ("discrepancy", ">0.25<")]
)
def test_results_of_the_first_release_get_a_page_with_estimates(name, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(ROOT / "tests" / "store" / "format-1" / "results" / name, tmp_path / "results" / name)
    dataset, study = open_estimates(folder / "estimates.nc")
    dataset.close()
    page = index_page(Layout(study))
    assert value in page.partition('id="answers"')[2].partition("</table>")[0]
    assert "<dt>extgrid</dt><dd>0.1.0</dd>" in page
    assert 'id="timings"' not in page


def test_figures_are_embedded_up_to_a_size_and_the_rest_are_counted(made_up, monkeypatch):
    layout = made_up().store()
    layout.figures.mkdir()
    files = {"a.png": b"png", "a.svg": b"<svg>a", "b.svg": b"<svg>b", "c.png": bytes(95), "d.pdf": b"pdf"}
    for name, data in files.items():
        (layout.figures / name).write_bytes(data)
    monkeypatch.setattr(FigureList, "names", list("abcd"))
    monkeypatch.setattr(FigureList, "files", lambda self, name: sorted(self.folder.glob(f"{name}.*"))[::-1])
    monkeypatch.setattr(pictures, "MAX_BYTES", 100)
    monkeypatch.setattr(FigureList, "caption", lambda layout, name: name)
    page = index_page(layout)
    embedded = [(kind, base64.b64decode(data)) for kind, data in re.findall(r'src="data:(.+?);base64,(.+?)"', page)]
    assert embedded == [("image/png", b"png"), ("image/svg+xml", b"<svg>b")]
    assert "to keep this page small: 1." in page
    assert "SVG file in figures/: 1." in page


def test_a_table_that_is_cut_keeps_its_flagged_rows_and_largest_sizes(made_up, monkeypatch):
    monkeypatch.setattr(contents, "MAX_ROWS", 3)
    results = made_up(dimensions=[1, 2, 3, 4])
    results.errors.loc[6, "flag"] = flag_reasons.FEW_CARRY
    table = index_page(results.store()).partition('id="errors"')[2].partition("</table>")[0]
    assert "This table has 3 of 8 rows" in table
    assert re.findall(r">(\d)</td>.*?>(16|256)<", table) == [("1", "256"), ("2", "256"), ("4", "16")]


def sections(page):
    return re.findall(r'<section id="(.+?)"', page)


def test_a_comparison_opens_on_slopes_beside_their_theory(made_up):
    results = made_up(methods=["iid", "scrambled-vdc"]).change("curve == 'hilbert'", slope=-1.97, theory=-2.0)
    results.errors = results.errors.assign(excess_kurtosis=results.errors["n"] / 7.5, coverage=0.871)
    page = index_page(results.store())
    assert [name for name in sections(page) if name != "figures"][:3] == ["comparison", "shape", "answers"]
    assert first_row(page, "comparison") == ["-1.97", "-2.00", "0.25", "-1.00"]
    assert first_row(page, "shape") == ["34", "0.87"] * 2


def test_unknown_integrals_open_on_the_estimates(made_up):
    assert sections(index_page(made_up().forget_integrals().store()))[:2] == ["answers", "comparison"]


def test_a_flag_is_shown_with_the_name_of_its_own_sampler(made_up):
    results = made_up(methods=["iid", "sobol"]).change("method == 'sobol'", flag=flag_reasons.FEW_CARRY)
    page = index_page(results.store())
    assert f"Suspect results in 1 series of sobol: {flag_reasons.FEW_CARRY}" in page
    assert first_row(page, "answers")[-4:] == ["iid", "256", "100", f"sobol: {flag_reasons.FEW_CARRY}"]


def first_row(page, section):
    row = page.partition(f'id="{section}"')[2].partition("<tbody>")[2].partition("</tr>")[0]
    return [cell.strip() for cell in re.findall(r"<td.*?>(.*?)</td>", row)]
