"""How much each tuned value of the strategies matters. It is halved and doubled, on problems with known integrals."""

import dataclasses
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from benchmarks import failure_problems, peak_problems, problems, reliability, standard_problems
from benchmarks.timing import header, row
from extgrid.arguments import Floats
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature import driver
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.strategies import STRATEGIES, ImportanceSampling, Piecewise, Rotation, Rqmc, TensorTrain
from extgrid.quadrature.strategy import Strategy

SEEDS = 8  # The estimates of each problem.
ROUNDING = 2.0**-48  # An error counts as at least this share of the integral.


class Case(NamedTuple):
    name: str
    f: Callable[[Floats], Any]
    d: int
    n: int
    exact: float
    distributions: Any = None
    bounds: Any = None


class Outcome(NamedTuple):
    """What came of one case. The fingerprint is the first estimate and its standard error."""

    fingerprint: tuple[float, float]
    mse: float
    variance_claimed: float
    coverage: float


def cube_cases() -> list[Case]:
    """Two integrands of each family in two to four dimensions, at two sizes, and some in other dimensions."""
    families = [family for kind in problems.KINDS.values() for family in kind]
    families += [problems.noise, problems.ripples, problems.stairs]
    grid = [(family, d, n) for family in families for d in (2, 3, 4) for n in (2**12, 2**15)]
    grid += [(family, d, n) for family in families[::2] for d, n in ((1, 2**11), (5, 2**14))]
    drawn = [(family.__name__, family(d, np.random.default_rng([7, d, n])), d, n) for family, d, n in grid]
    return [Case(f"{name}, d = {d}, n = {n}", f, d, n, f.exact) for name, f, d, n in drawn]


def rare_cases() -> list[Case]:
    """The published failure probabilities, the events with a weak region, and some that are hard to find."""
    n, normal, exponential = 2**14, stats.norm(), stats.expon()
    cases = [
        Case(name, problem.fails, len(problem.inputs), n, problem.probability, problem.inputs)
        for name, problem in failure_problems.PROBLEMS.items()
    ]
    for name, (d, fails, probabilities) in reliability.WEAK_REGIONS.items():
        cases.append(Case(name, fails, d, n, reliability.union(probabilities), normal))
    return [
        *cases,
        Case("a corner", lambda x: (x > 1.5).all(axis=1), 6, n, normal.sf(1.5) ** 6, normal),
        Case("six regions", lambda x: (x[:, :6] > 5.5).any(axis=1), 12, n, 6 * normal.sf(5.5), normal),
        Case("a shell", lambda x: (x**2).sum(axis=1) > 40, 5, n, stats.chi2(5).sf(40), normal),
        Case("all inputs low", lambda x: x.sum(axis=1) < 1.5, 10, n, stats.gamma(10).cdf(1.5), exponential),
        Case("a heavy tail", lambda x: np.exp(2 * x.sum(axis=1)), 5, n, np.exp(10), normal),
    ]


def importance_cases() -> list[Case]:
    """The rare events, and the peaks in up to ten dimensions."""
    peaks = {name: peak for name, peak in peak_problems.PROBLEMS.items() if peak.d <= 10}
    cases = [Case(name, p.f, p.d, 2**14, np.exp(p.log_integral), **p.domain) for name, p in peaks.items()]
    return rare_cases() + cases


def standard_cases(integrals: Sequence[standard_problems.Integral]) -> list[Case]:
    return [
        Case(f"{one.name}, d = {one.d}, n = {n}", one.f, one.d, n, one.exact, one.distributions, one.bounds)
        for one in integrals
        for n in (2**13, 2**15)
    ]


def low_rank_cases() -> list[Case]:
    families = [problems.corner_peak, problems.continuous, problems.discontinuous, problems.singular_corner]
    genz = [standard_problems.genz(family, d) for family in families for d in (4, 8)]
    models = [standard_problems.otl_circuit(), standard_problems.borehole(), standard_problems.keister(12)]
    return standard_cases(genz + models)


def option_cases() -> list[Case]:
    options = [standard_problems.asian(d, digital=digital) for d in (8, 32) for digital in (False, True)]
    return standard_cases([*options, standard_problems.barrier(20)])


def sensitivity(*kinds: type) -> None:
    """Print a table for each strategy. Its first row changes nothing but n, by 1 %, and so shows the noise.

    A value that leaves its range, as a share does when it passes 1, fails on some problem.
    """
    cases_of = {
        Rotation: option_cases,
        TensorTrain: low_rank_cases,
        ImportanceSampling: importance_cases,
        Piecewise: cube_cases,
        Rqmc: cube_cases,
    }
    for kind in kinds or cases_of:
        bench = Bench(cases_of[kind]())
        header(kind.__name__, "Value", "Problems changed", "MSE", "Worst problem", "Variance claimed", "Covered")
        row("(noise)", "", *bench.compare(STRATEGIES, size_factor=1.01))
        tuning = next(strategy for strategy in STRATEGIES if isinstance(strategy, kind)).tuning
        for field in dataclasses.fields(tuning):
            value = getattr(tuning, field.name)
            if isinstance(value, tuple):  # Each of its entries was measured directly.
                continue
            for changed in value // 2 if field.type is int else value / 2, value * 2:
                row(field.name, float(changed), *bench.compare(with_tuning(kind, **{field.name: changed})))
        print()


def with_tuning(kind: type, **changes: float) -> list[Strategy]:
    """Return the usual strategies, but with other tuned values in the one of this kind."""
    return [
        dataclasses.replace(strategy, tuning=dataclasses.replace(strategy.tuning, **changes))
        if isinstance(strategy, kind)
        else strategy
        for strategy in STRATEGIES
    ]


class Bench:
    """Some cases, and their outcomes with the usual strategies."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self.cases = cases
        self.evaluators = [Evaluator(case.f, case.d, case.bounds, distributions=case.distributions) for case in cases]
        self.usual = [_outcome(case, f, STRATEGIES, None) for case, f in zip(cases, self.evaluators, strict=True)]

    def compare(self, strategies: Sequence[Strategy], size_factor: float = 1) -> list[object]:
        """Return the cells of a row. Ratios are to the usual strategies, and are geometric means over all the cases."""
        outcomes = []
        for case, f, usual in zip(self.cases, self.evaluators, self.usual, strict=True):
            try:
                outcomes.append(_outcome(case._replace(n=int(size_factor * case.n)), f, strategies, usual))
            except (ArithmeticError, ValueError, RuntimeError, RuntimeWarning):
                return ["", "", f"fails on {case.name}", "", ""]
        _, mse, claimed, coverage = zip(*outcomes, strict=True)
        _, usual_mse, usual_claimed, _ = zip(*self.usual, strict=True)
        ratios = np.divide(mse, usual_mse)
        return [
            sum(outcome is not usual for outcome, usual in zip(outcomes, self.usual, strict=True)),
            float(stats.gmean(ratios)),
            f"{ratios.max():.2g} ({self.cases[ratios.argmax()].name})",
            float(stats.gmean(np.divide(claimed, usual_claimed))),
            f"{np.mean(coverage):.1%}",
        ]


def _outcome(case: Case, f: Evaluator, strategies: Sequence[Strategy], usual: Outcome | None) -> Outcome:
    """If the first estimate is the usual one, then so is the plan, and the other estimates are not made again."""
    exact = case.exact / f.volume
    keys, floor = repetition_keys(0, 0, SEEDS), (ROUNDING * exact) ** 2
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        plan = driver.plan(f, case.n, strategies)
        first = plan.estimates(f, keys[:1])
        fingerprint = first.mean.item(), first.standard_error.item()
        if usual and fingerprint == usual.fingerprint:
            return usual
        result = first.concatenate([first, plan.estimates(f, keys[1:])], axis=0)
    errors = result.mean - exact
    mse, claimed = np.mean(errors**2) + floor, np.mean(result.standard_error**2) + floor
    return Outcome(fingerprint, mse, claimed, np.mean(np.abs(errors) <= result.half_width()))
