"""Statistics of kept evaluations: the accuracy of Sobol' indices beside two peers, and every interval's coverage."""

import itertools
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import stats

from benchmarks import sensitivity_problems as problems
from benchmarks.peers import peer
from benchmarks.scaling import peak_megabytes
from benchmarks.timing import header, row
from extgrid.analysis.statistics.error_bars import Statistic
from extgrid.analysis.statistics.pooled import PooledValues
from extgrid.analysis.statistics.sensitivity import sobol_indices
from extgrid.analysis.statistics.table import statistics_of
from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.user_models import Statistics
from extgrid.store.evaluations import EVALUATION_AXES

Function = Callable[[np.ndarray], np.ndarray]

SEEDS = 200
REFERENCE_POINTS = 2**22
LEVELS = (0.01, 0.5, 0.9, 0.99, 0.999)  # of the quantiles, and of the thresholds
GRID = [(4, 16), (4, 1024), (8, 100), (8, 1024), (100, 8), (100, 128)]  # repetitions and n
KINDS = ("mean", "sd", "quantile", "above", "first-order", "total")

SALIB = """
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample
from benchmarks import sensitivity_problems as problems

def indices(name, d, n, seed):
    problem = {"num_vars": d, "names": [f"x{j}" for j in range(d)], "bounds": [[0, 1]] * d}
    outputs = getattr(problems, name)(sample(problem, n, calc_second_order=False, seed=seed))
    found = analyze(problem, outputs, calc_second_order=False, num_resamples=2)
    return [found["S1"].tolist(), found["ST"].tolist()]
"""


def _evaluated(f: Function, d: int, n: int, repetitions: int, seed: int, method: str = "owen-sobol") -> PooledValues:
    """Evaluate f on the designs that a study makes."""
    sampler = SamplerName.of("hilbert", method, None).build(2 * d)
    points = np.concatenate([sampler.sample(n, seed * repetitions + k) for k in range(repetitions)])
    a, b = points[:, :d], points[:, d:]
    designs = itertools.chain([a, b], (np.where(np.arange(d) == j, b, a) for j in range(d)))
    return PooledValues(np.array([f(design) for design in designs]).reshape(d + 2, repetitions, n), n)


def _our_indices(f: Function, d: int, n: int, repetitions: int, seed: int) -> list[list[float]]:
    return [[index.estimate for index in kind] for kind in sobol_indices(_evaluated(f, d, n, repetitions, seed))]


def _scipy_indices(f: Function, d: int, n: int, seed: int) -> list[np.ndarray]:
    found = stats.sobol_indices(func=lambda x: f(x.T), n=n, dists=[stats.uniform()] * d, rng=seed)
    return [found.first_order, found.total_order]


def _errors(runs: list, exact: np.ndarray) -> str:
    """The root mean squared errors of both kinds of index. extgrid clips its own to [0, 1], so all are clipped."""
    first_order, total = 1000 * np.sqrt(np.mean((np.clip(runs, 0, 1) - exact) ** 2, axis=(0, 2)))
    return f"{first_order:.2f}, {total:.2f}"


def accuracy() -> None:
    print(f"1000 × the root mean squared error of the first-order and of the total indices, over {SEEDS} seeds\n")
    header("Function", "Evaluations", "SciPy", "SALib", "extgrid, 1 repetition", "4", "8", "32")
    cases = [(problems.ishigami, 3, problems.ishigami_indices()), (problems.sobol_g, 8, problems.sobol_g_indices())]
    with peer("SALib") as ask:
        for (f, d, exact), n in itertools.product(cases, (2**8, 2**10, 2**13)):
            scipy = _errors([_scipy_indices(f, d, n, seed) for seed in range(SEEDS)], exact)
            request = f"[indices({f.__name__!r}, {d}, {n}, seed) for seed in range({SEEDS}, {2 * SEEDS})]"
            salib = _errors(ask(SALIB, request), exact) if ask else "–"
            ours = [
                _errors([_our_indices(f, d, n // repetitions, repetitions, seed) for seed in range(SEEDS)], exact)
                for repetitions in (1, 4, 8, 32)
            ]
            row(f.__name__, f"{n * (d + 2):,}", scipy, salib, *ours)


def _statistics(values: PooledValues, wanted: Statistics) -> list[tuple[str, object, Statistic]]:
    return list(statistics_of(values, wanted, [f"x{j}" for j in range(values.designs - 2)]))


def _coverages(f: Function, d: int, method: str) -> Iterator[tuple[str, float, float]]:
    """For each statistic at each size, yield its kind, its coverage, and its median half-width ÷ its actual error."""
    reference = _evaluated(f, d, REFERENCE_POINTS, 1, seed=2**40)
    wanted = Statistics(LEVELS, tuple(np.quantile(reference.sorted_sample, LEVELS)), sensitivity=True)
    kinds, _, known = zip(*_statistics(reference, wanted), strict=True)
    truth = np.array([statistic.estimate for statistic in known])
    for repetitions, n in GRID:
        runs = [_statistics(_evaluated(f, d, n, repetitions, seed, method), wanted) for seed in range(SEEDS)]
        estimate, _, low, high = np.array([[found for _, _, found in run] for run in runs]).transpose(2, 0, 1)
        has_answer = ~np.isnan(estimate)  # an output that was constant at all points has no indices
        covered = ((low <= truth) & (truth <= high)).sum(axis=0) / has_answer.sum(axis=0)
        error = np.sqrt(np.nanmean((estimate - truth) ** 2, axis=0))
        widths = np.nanmedian(high - low, axis=0) / 2 / np.where(error > 0, error, np.nan)
        yield from zip(kinds, covered, widths, strict=True)


def coverage() -> None:
    print(f"The lowest coverage in per cent, over levels, inputs and (repetitions, n) in {GRID}, in {SEEDS} seeds.")
    print("In brackets is the median of an interval's half-width ÷ the root mean squared error, which is ideally 2.\n")
    header("Output", "Method", *KINDS)
    for (name, (f, d)), method in itertools.product(
        (problems.DESIGNED_ON | problems.HELD_OUT).items(), ("owen-sobol", "iid")
    ):
        by_kind = defaultdict(list)
        for kind, covered, width in _coverages(f, d, method):
            by_kind[kind].append((covered, width))
        columns = (np.transpose(by_kind[kind]) for kind in KINDS)
        row(name, method, *(f"{100 * covered.min():.0f} ({np.nanmedian(widths):.1f})" for covered, widths in columns))


def memory() -> None:
    header("Values in a file", "MB on disk", "Statistics: peak MB")
    code = (
        "import sys, netCDF4; from extgrid.analysis.statistics.table import *; "
        "stored = netCDF4.Dataset(sys.argv[1])['value']; stored.set_auto_mask(False); "
        "list(statistics_of(PooledValues(stored, stored.shape[2]), Statistics((0.5, 0.99), (2,), True), ['x']))"
    )
    for n in (2**10, 2**17, 2**20, 2**22):
        with tempfile.TemporaryDirectory() as folder:
            file, values = Path(folder, "values.nc"), np.random.default_rng(0).standard_normal((3, 8, n))
            xr.Dataset({"value": (EVALUATION_AXES, values)}).to_netcdf(file)
            row(f"{values.size:,}", file.stat().st_size / 1e6, peak_megabytes(code, file))


def all_parts() -> None:
    accuracy()
    print()
    coverage()
    print()
    memory()
