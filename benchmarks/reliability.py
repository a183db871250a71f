"""Failure probabilities at 2^16 evaluations, beside Sobol' points and OpenTURNS's subset sampling; and peaks."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

import extgrid
from benchmarks import peak_problems
from benchmarks.failure_problems import PROBLEMS
from benchmarks.peers import peer
from benchmarks.timing import header, row
from extgrid.arguments import Floats
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature import driver
from extgrid.quadrature.evaluation import Evaluator, Function

N, SEEDS, PEER_SEEDS = 2**16, 100, 20

# It works in standard normal space, as it would after its own transformation, and sees the margin itself. Each of
# its levels is ten times rarer than the last, and it is told how many it will need, so as to share N among them.
SUBSET_SAMPLING = """
import math
import openturns as ot
from scipy import stats
from benchmarks.failure_problems import PROBLEMS

def estimate(name, n, seed):
    inputs, margin, probability = PROBLEMS[name]
    def g(z):
        tails = stats.norm.cdf(np.asarray(z)).T
        return margin(*(law.ppf(tail) for law, tail in zip(inputs, tails)))[:, None]
    ot.RandomGenerator.SetSeed(seed)
    model = ot.PythonFunction(len(inputs), 1, func_sample=g)
    event = ot.ThresholdEvent(ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(len(inputs)))), ot.Less(), 0)
    method = ot.SubsetSampling(event, 2.0, 0.1)
    method.setBlockSize(n // math.ceil(-math.log10(probability)) // 100 * 10)
    method.setMaximumOuterSampling(10)
    method.run()
    return method.getResult().getProbabilityEstimate()
"""

ORDINARY = {
    "exp of the mean": lambda x: np.exp(x.mean(axis=1)),
    "sum of squares": lambda x: (x**2).sum(axis=1),
    "cosine of the norm": lambda x: np.cos(np.linalg.norm(x, axis=1)),
    "call at the money": lambda x: np.maximum(np.exp(0.2 * x).mean(axis=1) - 1, 0),
    "call out of the money": lambda x: np.maximum(np.exp(0.2 * x).mean(axis=1) - 1.02 - 0.3 / x.shape[1] ** 0.5, 0),
    "fourth power of one input": lambda x: x[:, 0] ** 4,
    "one input above 1.5": lambda x: x[:, 0] > 1.5,
}

# The dimension, the event, and the probabilities of the independent events whose union it is.
SF = stats.norm.sf
WEAK_REGIONS = {
    "x₀ > 4 or x₁ > 5": (2, lambda x: (x > [4, 5]).any(axis=1), SF([4, 5])),
    "x₀ > 4.5 or x₁ > 6": (2, lambda x: (x > [4.5, 6]).any(axis=1), SF([4.5, 6])),
    "x₀ > 4 or x₀ < −5": (2, lambda x: (x[:, 0] > 4) | (x[:, 0] < -5), [SF(4) + SF(5)]),
    "x₀ > 4, x₁ > 4.7 or x₂ > 5.2": (3, lambda x: (x > [4, 4.7, 5.2]).any(axis=1), SF([4, 4.7, 5.2])),
    "x₀ > 4 or x₁ > 5, among more inputs": (8, lambda x: (x[:, :2] > [4, 5]).any(axis=1), SF([4, 5])),
}


def all_parts() -> None:
    with warnings.catch_warnings(action="ignore", category=extgrid.IntegrationWarning):
        published()
        print()
        weak_regions()
        print()
        ordinary()
        print()
        peaks()


def published() -> None:
    with peer("openturns") as ask:
        header("Problem", "d", "Probability", "`integrate_adaptive`", "Coverage", "Sobol'", "Subset sampling")
        for name, problem in PROBLEMS.items():
            d, truth, given = len(problem.inputs), problem.probability, {"distributions": problem.inputs}
            ours, half_widths = _adaptive(problem.fails, d, problem.inputs, SEEDS)
            sobol = [
                extgrid.integrate(problem.fails, d, N, method="owen-sobol", repetitions=1, rng=seed, **given).estimate
                for seed in range(SEEDS)
            ]
            subset = ask and ask(SUBSET_SAMPLING, f"[estimate({name!r}, {N}, seed) for seed in range({PEER_SEEDS})]")
            covered = np.mean(np.abs(ours - truth) <= half_widths)
            errors = [_percent(runs, truth) for runs in (ours, sobol, subset)]
            row(name, d, f"{truth:.1e}", errors[0], f"{covered * 100:.0f} %", *errors[1:])


def union(probabilities: Sequence[float]) -> float:
    """The probability that any of some independent events happens."""
    return float(-np.expm1(np.log1p(-np.array(probabilities)).sum()))


def weak_regions() -> None:
    header("Fails where", "d", "`integrate_adaptive`", "Coverage")
    for name, (d, fails, probabilities) in WEAK_REGIONS.items():
        truth = union(probabilities)
        ours, half_widths = _adaptive(fails, d, stats.norm(), SEEDS)
        covered = np.mean(np.abs(ours - truth) <= half_widths)
        row(name, d, _percent(ours, truth), f"{covered * 100:.0f} %")


def ordinary() -> None:
    """Both are unbiased, so variances serve for mean squared errors."""
    dimensions, seeds, given = (1, 2, 3, 8, 20), range(SEEDS // 2), {"distributions": stats.norm()}
    header("Variance ÷ that of eight Sobol' replicates", *(f"d = {d}" for d in dimensions))
    for name, f in ORDINARY.items():
        ratios = []
        for d in dimensions:
            ours, _ = _adaptive(f, d, stats.norm(), len(seeds))
            sobol = [extgrid.integrate(f, d, N // 8, method="owen-sobol", rng=seed, **given).estimate for seed in seeds]
            ratios.append(f"{np.var(ours) / np.var(sobol):.2g}")
        row(name, *ratios)


def peaks(seeds: int = PEER_SEEDS) -> None:
    """Each integrand is given by its logarithm."""
    header("Peaks", "d", "`integrate_adaptive`", "Coverage")
    for name, (d, log_f, truth, domain) in peak_problems.PROBLEMS.items():
        ours = [extgrid.integrate_adaptive(log_f, d, N, log=True, rng=seed, **domain) for seed in range(seeds)]
        covered = np.mean([result.interval[0] <= truth <= result.interval[1] for result in ours])
        row(name, d, _percent([np.exp(result.estimate - truth) for result in ours], 1), f"{covered * 100:.0f} %")


def _adaptive(function: Function, d: int, distributions: Any, seeds: int) -> tuple[Floats, Floats]:
    """Return estimates and the half-widths of their intervals. One fit serves all the seeds."""
    f = Evaluator(function, d, distributions=distributions)
    result = driver.plan(f, N).estimates(f, repetition_keys(0, 0, seeds))
    return result.mean[:, 0], result.half_width()[:, 0]


def _percent(estimates: Sequence[float] | Floats | None, truth: float) -> str:
    """The relative root mean squared error."""
    if estimates is None:
        return ""
    error = 100 * np.sqrt(np.mean((np.array(estimates) / truth - 1) ** 2))
    return f"{np.format_float_positional(error, precision=2, fractional=False, trim='-')} %"
