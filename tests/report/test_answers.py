"""Which sampler gives the estimate, whether it has an error bar, and the variance reduction factors."""

import math

import numpy as np
import pytest
from made_up_tables import sweep
from studies import compute

from extgrid.analysis.tables import tabulate
from extgrid.catalogue.measures import flag_reasons, ranking
from extgrid.report import wording
from extgrid.report.answers import Findings, answers
from extgrid.report.comparison import baseline_of
from extgrid.settings.study import Study

OWN = {"name": "mine", "points": "points.py:rule"}


def only(results):
    (answer,) = answers(*results.tables)
    return answer


def reduction_factors(answer):
    return {sampler.method: (result.reduction_factor, result.reduction_n) for sampler, result in answer.results.items()}


def test_a_real_study_gives_the_mean_of_its_best_sampler_and_the_exact_factor(tmp_path):
    settings = {"methods": ["vdc", "iid", "stratified"], "dimensions": 1, "integrands": "smooth", "sizes": [4, 32]}
    settings["repetitions"] = repetitions = 2000
    (answer,) = answers(Study.model_validate(settings), *tabulate(compute(tmp_path, **settings)))
    assert (answer.source.sampler.label, answer.source.n) == ("hilbert/stratified", 32)
    assert answer.standard_error == pytest.approx(math.sqrt(1 / 12 / 32**3 / repetitions), rel=0.1)
    assert answer.source.mean == pytest.approx(0.5, abs=4 * answer.standard_error)
    assert answer.source.reduction_factor == pytest.approx(32**2, rel=0.2)


def test_a_sound_random_sampler_is_preferred_to_any_that_is_more_precise(made_up):
    results = made_up(methods=["iid", "sobol", "halton", "owen-sobol", OWN])
    results.change("method == 'sobol' and dimension == 2", flag=flag_reasons.FEW_CARRY)
    results.change("method == 'halton'", standard_error=0.0)
    results.rates.loc[results.rates["method"] == "owen-sobol", "flag"] = flag_reasons.ROUNDING
    answer = only(results)
    assert (answer.source.sampler.method, wording.estimate(answer)) == ("iid", "1.0000 ± 0.0063")


@pytest.mark.parametrize(
    ("settings", "changes", "reason"),
    [
        ({"methods": ["vdc", "lattice"]}, {}, ranking.DETERMINISTIC),
        ({"methods": ["vdc", "iid"], "repetitions": 1}, {}, ranking.TOO_FEW),
        ({"repetitions": 4}, {}, ranking.TOO_FEW),
        ({}, {"standard_error": 1e-17}, ranking.ALL_ALIKE),
        ({}, {"mean": 0.0, "standard_error": 0.0, "flag": flag_reasons.NO_HIT}, ranking.ALL_ALIKE),
        ({}, {"standard_error": math.inf}, ranking.OVERFLOWS),
        ({}, {"flag": flag_reasons.FEW_CARRY}, ranking.FLAGGED),
        ({}, {"flag": f"{flag_reasons.CONTRADICTED}; {flag_reasons.DISAGREES}"}, ranking.FLAGGED),
    ],
)
def test_an_error_bar_that_cannot_be_trusted_is_not_shown(made_up, settings, changes, reason):
    answer = only(made_up(**settings).change("dimension == 2", **changes))
    assert answer.no_error_bar == reason
    assert math.isnan(answer.standard_error)
    assert wording.estimate(answer) == f"about {changes.get('mean', 1):g}"


def test_rare_values_that_monte_carlo_finds_remove_the_error_bars_of_non_adaptive_samplers(made_up):
    blind, seeing = (made_up(methods=["iid", method]) for method in ("owen-sobol", "adaptive"))
    reasons = [
        only(results.change("method == 'iid'", flag=flag_reasons.FEW_CARRY)).no_error_bar for results in (blind, seeing)
    ]
    assert reasons == [ranking.RARE_VALUES, ""]


def test_without_any_error_bar_an_unflagged_sampler_that_varies_is_preferred(made_up):
    results = made_up(methods=["iid", "sobol", "halton"], repetitions=4)
    results.change("method == 'iid'", standard_error=0.0).change("method == 'halton'", flag=flag_reasons.DISAGREES)
    assert only(results.change("method == 'halton'", standard_error=1e-9)).source.sampler.method == "sobol"


def test_a_wrong_stated_integral_leaves_the_estimate_its_error_bar(made_up):
    answer = only(made_up().change("dimension == 2", integral=0.25, flag=flag_reasons.CONTRADICTED))
    assert (wording.estimate(answer), wording.stated_integral(answer)) == ("1.0000 ± 0.0063", "0.25")


def test_choosing_among_equal_samplers_does_not_shrink_the_error_bar(made_up):
    """Two standard errors of ten repetitions cover 92 % of the time, and the least of eight about 80 %."""
    curves, methods = ["hilbert", "peano", "lebesgue", "sierpinski"], ["stratified", "scrambled-vdc"]
    results = made_up(curves=curves, methods=methods, integrands=sweep(k=list(range(1000))), repetitions=10)
    draws = np.random.default_rng(1).normal(size=(len(results.errors), 10))
    results.errors = results.errors.assign(mean=draws.mean(1), standard_error=draws.std(1, ddof=1) / math.sqrt(10))
    assert np.mean([abs(a.source.mean) < 2 * a.standard_error for a in answers(*results.tables)]) > 0.89


@pytest.mark.parametrize(
    ("mean", "error", "text"),
    [
        (13.650031, 0.000181, "13.65003 ± 0.00018"),
        (3.9999999999071, 9.31e-11, "3.999999999907 ± 9.3e-11"),
        (-0.5, 9.99e-8, "-0.50000000 ± 1.0e-07"),
        (9.77e-5, 5.44e-5, "(9.8 ± 5.4)e-05"),
    ],
)
def test_digits_match_the_error(made_up, mean, error, text):
    assert wording.estimate(only(made_up().change("dimension == 2", mean=mean, standard_error=error))) == text


@pytest.mark.parametrize(
    ("methods", "baseline"),
    [
        (["scrambled-vdc", "sobol", "iid"], "iid"),
        (["vdc", "jittered-grid", OWN, "stratified", "sobol"], "sobol"),
        (["adaptive", "vdc", "stratified"], "hilbert/stratified"),
    ],
)
def test_the_baseline(made_up, methods, baseline):
    assert baseline_of(made_up(methods=methods).study).label == baseline


def test_a_reduction_factor_is_taken_at_the_largest_common_size_and_never_from_rounding(made_up):
    results = made_up(methods=["iid", "jittered-grid", "sobol", "halton"], sizes=[16, 64, 128])
    found = reduction_factors(only(results.change("method == 'halton'", flag=flag_reasons.ROUNDING)))
    assert (found["jittered-grid"], found["sobol"]) == ((4, 64), (16, 128))
    assert np.isnan([found["iid"], found["halton"]]).all()


def test_discrepancies_are_compared_only_where_they_are_exact(tmp_path):
    settings = {"measure": "discrepancy", "methods": ["midpoint", "iid"], "dimensions": 3, "sizes": [4, 8, 512]}
    settings |= {"repetitions": 2, "discrepancy_work": 2**17}
    errors, rates = tabulate(compute(tmp_path, **settings))
    assert errors["exact"].tolist() == [True, True, False] * 2
    (answer,) = answers(Study.model_validate(settings), errors, rates)
    midpoint, iid = errors.query("n == 8")["discrepancy"]
    assert (answer.source.n, answer.source.mean) == (8, min(midpoint, iid))
    assert reduction_factors(answer)["midpoint"] == (iid / midpoint, 8)


def test_the_factor_is_that_of_errors_csv_even_without_monte_carlo_in_the_study(tmp_path):
    settings = {"methods": ["stratified", "lattice"], "dimensions": 1, "integrands": "smooth", "sizes": [4, 32]}
    errors, rates = tabulate(compute(tmp_path, **settings))
    findings = Findings(Study.model_validate(settings), errors, rates)
    found = reduction_factors(findings.answers[0])
    assert findings.baseline == "Monte Carlo"
    assert found["stratified"] == pytest.approx((errors["variance_reduction"][1], 32))
    assert found["lattice"] == pytest.approx(((1 / 12 / 32) / (1 / 64) ** 2, 32))  # its error is half a step
