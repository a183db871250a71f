"""Resumed runs of `integrate_adaptive` beside single runs of the same total."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import stats

import extgrid
from benchmarks import problems
from benchmarks.timing import header, row
from benchmarks.tuning import ROUNDING, Case

N, SEEDS = 2**14, 30
SCHEDULES = {
    "n/8, n": [N // 8, N],
    "n/2, n": [N // 2, N],
    "n/8, n/4, n/2, n": [N // 8, N // 4, N // 2, N],
    "n/4, n/2, 3n/4, n": [N // 4, N // 2, 3 * N // 4, N],
}


def cases() -> list[Case]:
    on_the_cube = [
        (problems.product_peak, 4),
        (problems.slanted_kink, 3),
        (problems.ball, 2),
        (problems.half_space, 4),
        (problems.singular_faces, 2),
        (problems.continuous, 8),
        (problems.gaussian, 20),
    ]
    drawn = [(family.__name__, family(d, np.random.default_rng([11, d])), d) for family, d in on_the_cube]
    rare = Case("a rare event", lambda x: x.sum(axis=1) > 9, 4, N, stats.norm.sf(4.5), stats.norm())
    return [*(Case(name, f, d, N, f.exact) for name, f, d in drawn), rare]


def all_parts() -> None:
    """Each entry is the MSE of resumed runs over that of single ones, and the coverage."""
    header("Integrand", "d", *SCHEDULES)
    for case in cases():
        single, _ = _measure(case, [N])
        cells = (_measure(case, sizes) for sizes in SCHEDULES.values())
        row(case.name, case.d, *(f"{mse / single:.2g} ({covered:.0%})" for mse, covered in cells))


def _measure(case: Case, sizes: Sequence[int]) -> tuple[float, float]:
    squares, covered = [], []
    for seed in range(SEEDS):
        result = None
        for n in sizes:
            with warnings.catch_warnings(action="ignore", category=extgrid.IntegrationWarning):
                result = extgrid.integrate_adaptive(
                    case.f, case.d, n, distributions=case.distributions, rng=seed, resume=result
                )
        squares.append((result.estimate - case.exact) ** 2 + (ROUNDING * case.exact) ** 2)
        covered.append(result.interval[0] <= case.exact <= result.interval[1])
    return float(np.mean(squares)), float(np.mean(covered))
