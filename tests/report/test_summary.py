"""The summary fits a screen whatever the grid, and says what it leaves out."""

import re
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
from extgrid.report.plain import short_names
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


@pytest.mark.parametrize("troubled", [False, True])
@pytest.mark.parametrize("width", [80, 100])
@pytest.mark.parametrize("grid", GRIDS)
def test_it_fits_a_screen(made_up, grid, width, troubled):
    results, warnings = made_up(**GRIDS[grid]), []
    if troubled:
        results.forget_integrals()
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
    assert ("[abcdef]" in text) == ("25 more warnings are in index.html" in text) == troubled


def test_a_small_study_is_shown_whole_on_one_line_a_case(made_up):
    text = summary(*made_up(methods=["iid", "sobol"], dimensions=[2, 3]).tables, [])
    assert [line.split() for line in text.splitlines()[2:5]] == [
        ["integrand", "d", "estimate", "stated", "iid", "sobol"],
        ["smooth", "2", "1.0000", "±", "0.0031", "1", "-1.00", "-1.00", "×4.0*"],
        ["smooth", "3", "1.0000", "±", "0.0031", "1", "-1.00", "-1.00", "×4.0*"],
    ]
    assert "×gain over iid" in unwrapped(text)
    assert not re.search("Left out|Suspect|variance|lattice|about", text)


def test_names_get_lines_of_their_own_if_that_keeps_one_table(made_up):
    results = made_up(methods=THIRTEEN[:5], dimensions=[2, 3], integrands=sweep("f" * 40, k=[1, 2]))
    starts = [line.split()[0] for line in summary(*results.tables, []).splitlines()[4:10]]
    assert starts == [f"{'f' * 40}(k=1)", "2", "3", f"{'f' * 40}(k=2)", "2", "3"]


def test_every_sampler_of_thirteen_is_shown_and_lattice_is_explained(made_up):
    results = made_up(**GRIDS["many samplers"])
    text = summary(*results.tables, [])
    assert all(f"\n{sampler.label} " in text for sampler in results.study.samplers)
    assert "not a rank-1 lattice" in text


def test_a_sweep_shows_its_ends_and_its_one_flagged_value(made_up):
    results = made_up(**GRIDS["a long sweep"]).change("integrand == 'f(k=101)'", flag=flag_reasons.CONTRADICTED)
    text = summary(*results.tables, [])
    assert "f(k=0) " in text
    assert "f(k=199) " in text
    assert [line.split()[0] for line in text.splitlines() if "[a]" in line] == ["f(k=101)", "[a]"]
    assert unwrapped(text).count(flag_reasons.ADVICE[flag_reasons.CONTRADICTED]) == 1


def test_it_says_where_the_variance_stands_in(made_up):
    assert "variance: no known integral" in summary(*made_up().forget_integrals().tables, [], 80)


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
