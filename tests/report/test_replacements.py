"""Wherever results depend on replaced values, the report says how many were replaced and by what."""

import re

import pandas as pd
from made_up_evaluations import simulator
from made_up_tables import own

from extgrid.report import pages
from extgrid.report.index import page_and_summary
from extgrid.report.replacements import notice
from extgrid.report.summary import summary


def with_failures(results, integrand, by_size):
    is_chosen = results.errors["integrand"].str.startswith(integrand)
    results.errors["failures"] = results.errors["n"].map(by_size).where(is_chosen, 0)
    return results


def test_an_evaluation_counts_once_for_all_outputs_and_for_the_sizes_that_share_it(made_up):
    integrands = [own("f", outputs=["a", "b"], on_failure=-1.5), own("g", on_failure=0)]
    results = with_failures(made_up(methods=["iid", "latin-hypercube"], integrands=integrands), "f", {16: 2, 256: 30})
    expected = f"REPLACED: {30 + 2 + 30} failed evaluations of f were replaced by -1.5. "
    assert notice(results.study, results.errors).startswith(expected)


def test_the_summary_and_every_table_show_the_count(made_up):
    results = with_failures(made_up(integrands=[own("f", on_failure=0), "cusp"]), "f", {16: 2, 256: 37})
    page, text = page_and_summary(results.store())
    sentence = notice(results.study, results.errors)
    assert text.splitlines()[1].startswith("REPLACED: 37 failed evaluations of f were replaced by 0.")
    assert "failures.csv" in text
    assert re.search(r"(?m)^f .* ± \S+ +37 ", text)
    assert sentence in page.partition('id="answers"')[0]
    for section in ("answers", "rates", "errors"):
        assert 'flag">37<' in page.partition(f'id="{section}"')[2].partition("</section>")[0]
    assert sentence in pages.rates_page("s", results.rates, notice=sentence)
    assert sentence in pages.web_page("s", results.rates, results.errors, "", notice=sentence)


def test_nothing_is_said_if_none_were_replaced(made_up):
    page, text = page_and_summary(with_failures(made_up(integrands=own(on_failure=0)), "f", {16: 0, 256: 0}).store())
    assert not re.search("(?i)replaced|failures", text + page.partition("<main>")[2])


def test_the_list_of_failures_adds_the_evaluations_for_the_indices(made_up):
    results = with_failures(made_up(integrands=[simulator(on_failure=0), own()]), "well", {16: 1, 256: 2})
    assert "REPLACED: at least 2 failed evaluations of well" in summary(*results.tables, [])
    layout = results.store()
    rows = {"integrand": ["well"] * 9 + ["f"], "replaced_by": [0] * 9 + [None], "error": "ValueError: a,\nb"}
    pd.DataFrame(rows).to_csv(layout.failures, index=False)
    for shown in page_and_summary(layout):
        assert "REPLACED: 9 failed evaluations of well were replaced by 0. " in shown
        assert "INCOMPLETE: 1 evaluation failed" in shown
