"""The summary and the pages of a large sweep stay small, and say what they leave out."""

import pandas as pd
from made_up_tables import own

from extgrid.analysis.columns import parameter_columns, read_table
from extgrid.figures import large_tables
from extgrid.report import pages
from extgrid.report.index import contents, page_and_summary

ROWS = [{f"parameter_with_a_long_name_{j}": k + j / 10 for j in range(10)} for k in range(30)]


def test_rows_of_many_parameters_go_by_their_numbers(made_up, monkeypatch):
    monkeypatch.setattr(contents, "MAX_ENTRIES", 200)
    page, text = page_and_summary(made_up(integrands=own(parameters=ROWS)).store())
    assert "\nf #30 (" in text
    assert ">f #3 (parameter_with_a_long_name_0=2.0, parameter_with_a_long_name_1=2.1, …)<" in page
    assert ">2.9<" in page
    assert "This table has 20 of 30 rows" in page
    assert all("#3 in a name means the third set of parameter values" in shown for shown in (page, text))


def test_the_plain_pages_are_cut_and_name_the_files_with_the_rest(made_up, monkeypatch):
    monkeypatch.setattr(pages, "MAX_ROWS", 7)
    _, errors, rates = made_up(integrands=own(parameters=ROWS)).tables
    markdown = pages.rates_page("s", rates)
    assert "the first 7 of the 30 rows of rates.csv" in markdown
    assert markdown.count("| hilbert ") == 7
    assert max(map(len, markdown.splitlines())) < 250
    page = pages.web_page("s", rates, errors, f"name: s\n{'#' * 10**6}\nrepetitions: 3")
    assert "the first 7 of the 60 rows of errors.csv" in page
    assert all(part in page for part in ("name: s", "see study.yaml", "repetitions: 3"))
    assert len(page) < 10**5


def test_a_table_read_in_chunks_is_the_same_as_one_read_whole(made_up, monkeypatch):
    monkeypatch.setattr(large_tables, "CHUNK_ROWS", 7)
    layout = made_up(methods=["iid", "vdc"], integrands=[own("NA"), own("12"), own(parameters=ROWS)]).store()
    swept = list(parameter_columns(layout.study))
    whole = read_table(layout.errors).drop(columns=swept)
    pd.testing.assert_frame_equal(large_tables.read_part(layout.errors, swept), whole, check_exact=True)
    assert large_tables.read_part(layout.errors, swept, {"NA"})["integrand"].tolist() == ["NA"] * 4
