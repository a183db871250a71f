"""The adaptive method beside Sobol' points, SciPy's cubature and the vegas package, at equal evaluations."""

import inspect
import math
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats
from scipy.integrate import cubature

import extgrid
from benchmarks import problems
from benchmarks.peers import peer
from benchmarks.timing import header, interleave, row, timer
from extgrid.arguments import Floats
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature import driver
from extgrid.quadrature.averages import averages
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.integrands import INTEGRANDS, Integrand
from extgrid.sampling import BASELINES

N = 2**16
SEED = 2016  # of the families' parameters
DRAWS, SEEDS, VEGAS_SEEDS = 5, 24, 6  # integrands of each family, and estimates of each integrand
ROUNDING = 2.0**-53  # an error counts as at least this share of the integral, which is only known so well

# vegas has its default setting, and adaptive stratification alone, which is better on curved jumps; the better of the
# two counts. Two rounds train it and are discarded, which keeps the result unbiased. It has an environment of its own,
# without extgrid, so it is sent the source of the families.
VEGAS = """
import gvar, vegas

def estimate(family, d, draw, n, alpha, seed):
    f = globals()[family](d, np.random.default_rng(draw))
    batch = vegas.lbatchintegrand(lambda x: 1.0 * f(x))
    gvar.ranseed(seed + 1)
    integrator = vegas.Integrator([[0, 1]] * d, neval=n // 4, alpha=alpha)
    integrator(batch, nitn=2)
    return integrator(batch, nitn=2, adapt=False).mean
"""


def all_parts() -> None:
    for part in (gains, worst_cases, error_bars, overhead, baselines):
        part()
        print()


def gains() -> None:
    """Each peer's MSE over ours: the geometric mean over a family's draws, and for Sobol' points also the least."""
    with peer("vegas") as ask:
        if ask:
            ask(inspect.getsource(problems), VEGAS, "None")
        header("Kind", "Family", "d", "Sobol' ÷ extgrid", "Worst", "cubature ÷ extgrid", "vegas ÷ extgrid", "Coverage")
        for kind, families in problems.KINDS.items():
            for family, d in ((family, d) for family in families for d in (2, 3, 4)):
                ratios, covered = [], []
                for draw, f in _draws(family, d, DRAWS):
                    ours, coverage = _adaptive(f, d, N, SEEDS)
                    vegas = _vegas_mse(ask, family.__name__, d, draw, f) if ask else math.nan
                    ratios.append(np.array([_sobol_mse(f, d, N, 2 * SEEDS), _cubature_mse(f, d), vegas]) / ours)
                    covered.append(coverage)
                sobol, *others = np.exp(np.log(ratios).mean(axis=0))
                cells = map(_plain, [sobol, np.min(ratios, axis=0)[0], *others])
                row(kind, family.__name__, d, *cells, f"{np.mean(covered):.0%}")


def worst_cases() -> None:
    """Our MSE over that of eight Sobol' replicates, on each family with a finite variance and an exact integral."""
    cheap = [problems.oscillatory, problems.product_peak, problems.gaussian, problems.continuous]
    cheap += [problems.discontinuous, problems.normal_tail, problems.noise, problems.ripples, problems.stairs]
    costly = [problems.corner_peak, problems.slanted_kink, problems.half_space, problems.ball, problems.turned_cube]
    sizes = {2**10: 400, 2**13: 200}
    header("d", *(f"Worst MSE ÷ eight Sobol' replicates, n = {n}" for n in sizes))
    for d in (1, 2, 3, 4, 5, 8, 16, 64):
        cells = []
        for n, seeds in sizes.items():
            ratios = {
                family.__name__: _adaptive(f, d, n, seeds)[0] / (_sobol_mse(f, d, n // 8, 4 * seeds) / 8)
                for family in cheap + costly * (d <= 5)
                for _, f in _draws(family, d, 1)
            }
            worst = max(ratios, key=lambda name: ratios[name])
            cells.append(f"{_plain(ratios[worst])} ({worst})")
        row(d, *cells)


def error_bars() -> None:
    """How often the intervals of `integrate` cover where that is hard, and how often it warns."""
    header("Family", "d", "Coverage of `integrate`", "Warnings")
    for family, d in ((family, d) for family in problems.KINDS["hard to see"] for d in (1, 2, 3)):
        covered, warned = [], []
        for seed, (_, f) in enumerate(_draws(family, d, 200)):
            with warnings.catch_warnings(record=True, action="always") as caught:
                low, high = extgrid.integrate(f, d, N // 8, rng=seed).interval
            covered.append(low <= f.exact <= high)
            warned.append(bool(caught))
        row(family.__name__, d, f"{np.mean(covered):.0%}", f"{np.mean(warned):.0%}")


def overhead() -> None:
    """Time outside f, beside cubature's; and the peak memory of a process once n is past the pilot's limit."""
    names = ["genz-gaussian", "cusp", "ball"]
    header("d", *(f"`{name}`, µs per evaluation" for name in names), "cubature on `cusp`", "Peak memory, MB")
    for d in (1, 2, 3, 4, 5, 8, 16, 64):
        ours = [_own_time(lambda f, d=d: extgrid.integrate_adaptive(f, d, N, rng=0), name) for name in names]
        theirs = _own_time(lambda f, d=d: _cubature(f, d, _cubature_rules(d)[0]), "cusp") if d <= 8 else math.nan
        row(d, *map(_plain, [*ours, theirs]), _peak_memory(d))


def baselines() -> None:
    """The time of our nested scrambles over that of SciPy's engines."""
    sizes = [("owen-sobol", stats.qmc.Sobol, 2**16), ("owen-sobol", stats.qmc.Sobol, 2**20)]
    sizes.append(("halton", stats.qmc.Halton, 2**14))
    header("d", *(f"`{method}` ÷ SciPy, n = {n}" for method, _, n in sizes))
    for d in (1, 2, 4, 16, 64):
        times = [
            interleave(
                timer(extgrid.sample, n, d, method=method, rng=0),
                timer(lambda engine=engine, d=d, n=n: engine(d, rng=0).random(n)),
                rounds=5,
            )
            for method, engine, n in sizes
        ]
        row(d, *(_plain(ours / theirs) for ours, theirs in times))


def _draws(family: problems.Family, d: int, count: int) -> Iterator[tuple[list[int], problems.Problem]]:
    for draw in ([SEED, d, k] for k in range(count)):
        yield draw, family(d, np.random.default_rng(draw))


def _mse(estimates: Floats, f: problems.Problem) -> float:
    return float(np.mean((estimates - f.exact) ** 2)) + (ROUNDING * f.exact) ** 2


def _adaptive(f: problems.Problem, d: int, n: int, seeds: int) -> tuple[float, float]:
    """The MSE, and the coverage."""
    evaluator = Evaluator(f, d)
    result = driver.plan(evaluator, n).estimates(evaluator, repetition_keys(0, 0, seeds))
    return _mse(result.mean, f), float(np.mean(np.abs(result.mean - f.exact) <= result.half_width()))


def _sobol_mse(f: problems.Problem, d: int, n: int, seeds: int) -> float:
    return _mse(averages(Evaluator(f, d), BASELINES["owen-sobol"](d), [n], repetition_keys(1, 0, seeds)), f)


def _vegas_mse(ask: Callable[..., Any], family: str, d: int, draw: list[int], f: problems.Problem) -> float:
    calls = (
        f"[estimate({family!r}, {d}, {draw}, {N}, {alpha}, s) for s in range({VEGAS_SEEDS})]" for alpha in (0.5, 0)
    )
    return min(_mse(np.array(ask(call)), f) for call in calls)


def _cubature_rules(d: int) -> list[str]:
    return ["gk21"] if d == 1 else ["genz-malik", *(rule for rule in ("gk15", "gk21") if int(rule[2:]) ** d <= N)]


def _cubature_mse(f: problems.Problem, d: int) -> float:
    """The squared error of the best of its rules."""
    return min(_mse(np.array(_cubature(f, d, rule)), f) for rule in _cubature_rules(d))


def _cubature(f: Callable[[Floats], Any], d: int, rule: str) -> float:
    """Run cubature on about N distinct points. It evaluates some twice, which is not held against it."""
    points = 2**d + 2 * d * d + 2 * d + 1 if rule == "genz-malik" else int(rule[2:]) ** d
    subdivisions = (N // points - 1) // 2**d
    options = {"rtol": 1e-16, "max_subdivisions": subdivisions} if subdivisions > 0 else {"atol": math.inf}
    return float(cubature(lambda x: 1.0 * f(x), np.zeros(d), np.ones(d), rule=rule, **options).estimate)


def _own_time(integrate: Callable[[Integrand], object], name: str) -> float:
    """Microseconds of processor time outside f for each evaluation: the least of several runs."""
    times = []
    for _ in range(6):
        inside, counts = [], []

        def timed(x: Floats, inside: list[float] = inside, counts: list[int] = counts) -> np.ndarray:
            start = time.process_time()
            values = INTEGRANDS[name](x)
            inside.append(time.process_time() - start)
            counts.append(len(x))
            return values

        start = time.process_time()
        with warnings.catch_warnings(action="ignore", category=extgrid.IntegrationWarning):
            integrate(Integrand(timed, INTEGRANDS[name].integral))
        times.append((time.process_time() - start - sum(inside)) / sum(counts) * 1e6)
    return min(times)


def _peak_memory(d: int) -> int:
    code = f"""
import extgrid
from extgrid.quadrature.integrands import INTEGRANDS
extgrid.integrate_adaptive(INTEGRANDS["cusp"], {d}, 2**22, rng=0)
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""
    return int(subprocess.check_output([sys.executable, "-c", code])) // 1000


def _plain(ratio: float) -> str:
    if math.isnan(ratio):
        return ""
    return f"{float(f'{ratio:.2g}'):g}" if 1e-3 <= ratio < 1e5 else f"{ratio:.0e}".replace("e+", "e").replace("e0", "e")
