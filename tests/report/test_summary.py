"""The summary fits a screen whatever the grid, and says what it leaves out."""

import re
import string
import unicodedata

import pytest
from made_up_tables import sweep
from studies import ROOT

from extgrid.analysis.columns import read_table
from extgrid.analysis.estimates import open_estimates
from extgrid.analysis.missing import missing_note
from extgrid.catalogue.measures import flag_reasons
from extgrid.catalogue.methods import METHODS
from extgrid.curves import CURVES
from extgrid.report.plain import short_names, wrapped
from extgrid.report.summary import summary

THIRTEEN = [name for name in METHODS if not METHODS[name].needs_boundary][:13]
FIVE = ["smooth", "cusp", "discontinuous", "ball", "genz-gaussian"]

GRIDS = {
    "many samplers": {"methods": THIRTEEN, "dimensions": [1, 2, 3, 4, 8, 16], "integrands": FIVE},
    "every curve": {"methods": THIRTEEN, "curves": list(CURVES), "integrands": FIVE},
    "a long sweep": {"methods": ["iid", "sobol"], "integrands": sweep("f", k=list(range(200)))},
    "long names": {
        "name": "s" * 60,
        "methods": [{"name": f"{'m' * 30}{k}{'m' * 29}", "points": "p.py:rule"} for k in range(6)],
        "integrands": sweep("f" * 60, k=[f"{'v' * 200}{k}{'v' * 200}" for k in range(30)]),
    },
    "wide characters": {
        "name": "研" * 60,
        "methods": ["iid", {"name": "点" * 60, "points": "p.py:rule"}],
        "integrands": sweep("期权" * 30, k=["价" * k for k in range(1, 9)]),
    },
}


def display_width(line):
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in line)


def unwrapped(text):
    return " ".join(text.split())


@pytest.mark.slow
@pytest.mark.parametrize("troubled", [False, True])
@pytest.mark.parametrize("width", [80, 120])
@pytest.mark.parametrize("grid", GRIDS)
def test_it_fits_a_screen(made_up, grid, width, troubled):
    results, warnings = made_up(**GRIDS[grid]).forget_integrals(), []
    if troubled:
        results.rates.loc[len(results.rates) - 1, "flag"] = "; ".join(flag_reasons.ADVICE)
        results.errors, results.rates.loc[0, "note"] = results.errors[1:], missing_note(1, 2)
        warnings = [f"model.py, line {k}: UserWarning: {'很长' * 200}" for k in range(30)]
    text = summary(*results.tables, warnings, width)
    assert max(map(display_width, text.splitlines())) <= width
    assert len(text.splitlines()) <= 40
    shown, cases = len(re.findall(r"\d ± \d", text)), len(results.rates) // len(results.study.samplers)
    assert shown > 0
    assert ("INCOMPLETE: 1 of " in text) == troubled
    assert shown == cases or f"Left out: {cases - shown} of {cases} cases" in unwrapped(text)
    every_flag = f"[{string.ascii_lowercase[: len(flag_reasons.ADVICE)]}]"
    assert (every_flag in text) == ("25 more warnings are in index.html" in text) == troubled


@pytest.mark.slow
@pytest.mark.parametrize("width", [80, 120])
@pytest.mark.parametrize("grid", GRIDS)
def test_a_comparison_fits_a_screen(made_up, grid, width):
    results = made_up(**GRIDS[grid])
    text = summary(*results.tables, [], width)
    assert max(map(display_width, text.splitlines())) <= width
    assert len(text.splitlines()) <= 40
    assert text.count("-1.00") == len(results.rates) or "Left out: " in text
    assert text.count("-1.00") >= len(results.study.samplers) or " samplers. See" in unwrapped(text)


def words(text):
    return [line.split() for line in text.splitlines()]


def test_unknown_integrals_come_first_and_on_one_line_a_case(made_up):
    text = summary(*made_up(methods=["iid", "sobol"], dimensions=[2, 3]).forget_integrals().tables, [])
    assert words(text)[2:6] == [
        ["iid", "sobol"],
        ["integrand", "d", "estimate", "slope", "slope", "VRF"],
        ["smooth", "2", "1.0000", "±", "0.0031", "-1.00", "-1.00", "4.0"],
        ["smooth", "3", "1.0000", "±", "0.0031", "-1.00", "-1.00", "4.0"],
    ]
    assert "sobol gave the estimate in every case" in unwrapped(text)
    assert "of iid divided by the sampler's" in unwrapped(text)
    assert not re.search(r"Left out|Suspect|lattice|about|theory|\*", text)


def test_a_comparison_begins_with_each_slope_beside_its_theory(made_up):
    results = made_up(methods=["iid", "scrambled-vdc"]).change("curve == 'hilbert'", slope=-1.97, theory=-2.0)
    assert words(summary(*results.tables, []))[2:8] == [
        ["hilbert/scrambled-vdc", "iid"],
        ["integrand", "d", "slope", "theory", "VRF", "slope"],
        ["smooth", "2", "-1.97", "-2.00", "0.25", "-1.00"],
        [],
        ["integrand", "d", "estimate", "integral"],
        ["smooth", "2", "1.0000", "±", "0.0031", "1"],
    ]


@pytest.mark.parametrize("change", [{"integral": float("nan")}, {"flag": flag_reasons.CONTRADICTED}])
def test_one_integral_that_is_unknown_or_in_doubt_puts_the_estimates_first(made_up, change):
    results = made_up(methods=["iid", "sobol"], integrands=FIVE, dimensions=[2, 3])
    assert "±" not in summary(*results.tables, [])
    text = summary(*results.change("integrand == 'cusp' and dimension == 3", **change).tables, [])
    assert text.index("±") < text.index("-1.00")


def test_each_estimate_names_its_sampler_where_they_differ(made_up):
    results = made_up(methods=["iid", "sobol"], dimensions=[2, 3]).forget_integrals()
    results.change("method == 'sobol' and dimension == 3", flag=flag_reasons.FEW_CARRY)
    assert [row[5] for row in words(summary(*results.tables, []))[4:6]] == ["sobol", "iid"]


def test_a_wider_terminal_shows_more_and_drops_no_row_that_fits(made_up):
    results = made_up(methods=THIRTEEN[4:9], integrands=sweep(k=list(range(25)))).forget_integrals()
    narrow, wide = (summary(*results.tables, [], width) for width in (80, 120))
    assert ("Left out" in narrow, "Left out" in wide) == (True, False)


def test_one_dimension_and_one_size_are_stated_and_leave_no_empty_column(made_up):
    results = made_up(methods=["iid", "sobol"], dimensions=[8], sizes=64).change("dimension > 0", slope=float("nan"))
    text = summary(*results.tables, [])
    assert text.startswith("study: 2 samplers; 1 integrand; d = 8; n = 64; 100 repetitions\n")
    assert words(text)[2:5] == [["sobol"], ["integrand", "d", "VRF"], ["smooth", "8", "4.0"]]
    assert not re.search("–|slope", text)


def test_a_number_stays_on_one_line_with_its_name():
    assert all("n = 4,096" in "\n".join(wrapped(f"{'x' * k} at n = 4,096.", 80)) for k in range(60, 78))


def test_every_sampler_of_thirteen_is_shown_and_lattice_is_explained(made_up):
    results = made_up(**GRIDS["many samplers"])
    text = summary(*results.tables, [])
    assert {sampler.label for sampler in results.study.samplers} <= set(text.split())
    assert "not a rank-1 lattice" in text


def test_a_sweep_shows_its_ends_and_its_one_flagged_value(made_up):
    results = made_up(**GRIDS["a long sweep"]).change("integrand == 'f(k=101)'", flag=flag_reasons.CONTRADICTED)
    text = summary(*results.tables, [])
    assert "f(k=0) " in text
    assert "f(k=199) " in text
    assert [line.split()[0] for line in text.splitlines() if "[a]" in line] == ["f(k=101)", "[a]"]
    assert unwrapped(text).count(flag_reasons.ADVICE[flag_reasons.CONTRADICTED]) == 1


def test_it_says_where_the_variance_stands_in(made_up):
    assert "No integral is known, so the variance is used" in summary(*made_up().forget_integrals().tables, [], 80)


def test_a_users_text_is_inert_and_each_warning_is_shown_once(made_up):
    results = made_up(integrands=sweep("f", k=["[red]x[/red]", "\x1b[2J\u202e\x9b"]))
    text = summary(*results.tables, ["[bold]twice[/bold]", "\x1b]0;title\x07\r\nnext", "[bold]twice[/bold]"])
    assert text.replace("\n", "").isprintable()
    assert "f(k=[red]x[/red])" in text
    assert text.count("[bold]twice[/bold]") == 1
    assert r"\x1b]0;title\x07\r\nnext" in text


def test_shortened_names_stay_distinct():
    short = short_names([f"{'a' * 50}{k}{'价' * 50}" for k in range(12)], 20).values()
    assert len(set(short)) == 12
    assert max(map(display_width, short)) <= 20


@pytest.mark.parametrize("name", ["study", "adaptive", "discrepancy"])
def test_tables_of_the_first_release_give_their_slopes(name):
    folder = ROOT / "tests" / "store" / "format-1" / "results" / name
    dataset, study = open_estimates(folder / "estimates.nc")
    dataset.close()
    rates = read_table(folder / "rates.csv")
    text = summary(study, read_table(folder / "errors.csv"), rates, [])
    assert all(f"{slope:.2f}" in text for slope in rates["slope"])
    assert "±" not in text
