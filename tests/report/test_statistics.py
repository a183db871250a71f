"""The summary and the pages lead with statistics, and say when values were replaced."""

import math
import re

import pytest
from made_up_evaluations import WANTED, linear, never, simulator, store_evaluations
from made_up_tables import own

from extgrid.analysis.columns import as_csv
from extgrid.catalogue.measures import flag_reasons
from extgrid.figures.statistics.selection import Statistic
from extgrid.figures.statistics.wording import rounded
from extgrid.report.index import index_page, page_and_summary
from extgrid.report.summary import summary


@pytest.fixture
def stored(made_up):
    """Return a results folder's layout, and the summary as a function of its width."""

    def stored(integrands=None, function=linear, fails=never, flag="", **settings):
        defaults = {"integrands": integrands or simulator(), "methods": "owen-sobol", "sizes": 64, "repetitions": 8}
        results = made_up(**defaults | settings).change("dimension > 0", flag=flag)
        layout = results.store()
        statistics = store_evaluations(results.study, layout.results, function, fails)
        layout.statistics.write_text(as_csv(statistics), encoding="utf-8")
        return layout, lambda width=100: summary(*results.tables, [], width, statistics=statistics)

    return stored


def first_words(text):
    return [line.split()[0] for line in text.splitlines() if line]


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((77.6543, 77.5321, 77.7765), "77.65 (77.53 to 77.78)"),
        ((123456.7, 120000.1, 126913.3), "123500 (120000 to 126900)"),
        ((1.2345e-7, 1.1e-7, 1.369e-7), "1.23e-07 (1.10e-07 to 1.37e-07)"),
        ((0, 0, 0.01441), "0 (0 to 0.0144)"),
        ((152.34, 140.11, math.inf), "152 (140 to inf)"),
        ((7, 7 - 1e-15, 7 + 1e-15), "7 (7 to 7)"),
        ((2.718281828, math.nan, math.nan), "2.71828"),
        ((math.nan, math.nan, math.nan), "unknown"),
    ],
)
def test_numbers_have_the_digits_that_their_interval_justifies(numbers, text):
    estimate, low, high = numbers
    assert str(rounded(Statistic("mean", "", estimate, math.nan, low, high, 0))) == text


def test_one_size_and_sampler_gets_only_the_statistics(stored):
    layout, text = stored()
    assert first_words(text())[1:12] == [
        *("well:", "statistic", "mean", "standard", "50", "95", "probability"),
        *("input", "c", "b", "a"),
    ]
    assert "512 evaluations (owen-sobol, 8 repetitions of n = 64); 2,560 in all for the Sobol' indices" in text()
    low, high = re.search(r"mean +\S+ +(\S+) to (\S+)", text()).groups()
    assert float(low) < 3 < float(high)
    assert not re.search("slope|replaced", text())
    page, from_files = page_and_summary(layout)
    assert from_files == text()
    assert f">{low} to {high}<" in page
    assert [name for name in ("statistics", "answers", "rates") if f'id="{name}"' in page] == ["statistics"]


def test_convergence_follows_if_there_is_something_to_compare(stored):
    layout, text = stored([simulator(), own()], methods=["iid", "owen-sobol"], sizes=[16, 64])
    assert text().index("standard deviation") < text().index("\nf ") < text().index("slope:")
    assert re.findall(r'<section id="(.+?)"', index_page(layout))[:2] == ["statistics", "comparison"]


def test_an_integral_over_bounds_is_shown_beside_the_mean(stored):
    _, text = stored(own(bounds=[0, 2], statistics={}))
    assert re.search(r"(?s)\nf, d = 2: .*  mean .*\nf +2 +\S+ ± ", text())


def test_a_flag_is_shown_without_the_convergence_tables(stored):
    _, text = stored(flag=flag_reasons.FEW_CARRY)
    assert f"\nSuspect results in 1 series of owen-sobol: {flag_reasons.FEW_CARRY}" in text()


def test_it_says_why_intervals_or_indices_are_missing(stored):
    _, text = stored(function=lambda x: 0 * linear(x), methods="vdc")
    assert "no confidence intervals, because the sampler is deterministic" in text()
    assert "no Sobol' indices, because the output does not vary" in text()
    assert "nan" not in text()


def test_a_quantile_beyond_the_sample_is_pointed_out(stored):
    _, text = stored(simulator(statistics={"quantiles": 0.9999}))
    assert "to inf\n  An infinite interval means that the quantile may lie far beyond" in text()


@pytest.mark.slow
def test_large_tables_are_cut_to_fit_and_say_so(stored):
    inputs, wanted = [f"{'long_' * 20}{k}" for k in range(30)], WANTED | {"above": list(range(40))}
    integrand = simulator(inputs, name="w" * 60, statistics=wanted, parameters={"k": list(range(14))}, on_failure=0)
    layout, text = stored(integrand, fails=lambda x: x[..., 0] > 0.9, sizes=4)
    lines = text(80).splitlines()
    assert len(lines) <= 60
    assert max(map(len, lines)) <= 80
    assert not [line for line in lines if line.endswith("…")]
    assert "and 25 less influential inputs; see statistics.csv" in text(80)
    assert "Left out: the statistics of 12 of 14 outputs" in text(80)
    assert "These are 12 of 14 outputs" in index_page(layout)


def test_a_study_whose_evaluations_all_failed_still_gets_a_page(stored):
    layout, _ = stored()
    layout.statistics.write_text(layout.statistics.read_text().partition("\n")[0])
    assert 'id="statistics"' not in index_page(layout)
