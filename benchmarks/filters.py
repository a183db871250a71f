"""Smoothing beside the backward sampling of `particles`; how often a filter warns; adaptive resampling."""

import statistics
import time
import warnings
from collections.abc import Callable

import numpy as np

import extgrid
from benchmarks.chains import MILLISECONDS, Mse
from benchmarks.collapse_problems import HEALTHY, SICK, Arguments, arguments_of
from benchmarks.filter_problems import SMOOTHED, Linear, autoregression
from benchmarks.peers import peer
from benchmarks.scaling import peak_megabytes
from benchmarks.timing import header, row

N = 512
RUNS = 20
DATA_SETS = 50

# The peer calls the very same functions. Its "qmc" sampler needs an SQMC filter, and the others get one too.
PEER_SMOOTHER = """
import time
import particles
from benchmarks.filter_problems import SMOOTHED

class Bootstrap(particles.FeynmanKac):
    def __init__(self, model):
        self.model, self.T, self.du = model, model.steps, model.d
    def rows(self, x):
        return np.reshape(x, (-1, self.du))
    def native(self, x):
        return x[:, 0] if self.du == 1 else x
    def Gamma0(self, u):
        return self.native(self.model.start(self.rows(u)))
    def Gamma(self, t, xp, u):
        return self.native(self.model.move(t, self.rows(xp), self.rows(u)))
    def logG(self, t, xp, x):
        return self.model.log_weight(t, None, self.rows(x))
    def logpt(self, t, xp, x):
        return self.model.log_transition(t, self.rows(xp), self.rows(x))
    def upper_bound_trans(self, t):
        return 0.0

def smoothed(name, n, seed, samplers):
    np.random.seed(seed)
    smc = particles.SMC(fk=Bootstrap(SMOOTHED[name]), N=n, qmc=True, store_history=True)
    smc.run()
    results = []
    for sampler in samplers:
        start = time.process_time()
        paths = getattr(smc.hist, "backward_sampling_" + sampler)(n)
        results.append((time.process_time() - start, np.mean(paths, axis=1).reshape(len(paths), -1).tolist()))
    return results
"""
PEER_SAMPLERS = ("qmc", "ON2", "reject", "mcmc")
OUR_CANDIDATES = {"`smooth`": None, "`candidates=8`": 8}


def all_parts() -> None:
    for part in (smoothing, smoothing_growth, collapse_warnings, adaptive_resampling):
        part()
        print()


def smoothing() -> None:
    """The MSE of the smoothed means, over all steps and coordinates; and the time of the backward pass."""
    with peer("particles") as ask:
        if ask is None:
            return
        ask(PEER_SMOOTHER, "None")
        header("MSE, and ms", *OUR_CANDIDATES, *(f"`{sampler}`" for sampler in PEER_SAMPLERS))
        for name, model in SMOOTHED.items():
            exact = model.kalman()[1]
            runs = [
                _smoothed(model, seed) + ask(f"smoothed({name!r}, {N}, {seed}, {PEER_SAMPLERS})")
                for seed in range(RUNS)
            ]
            cells = []
            for of_sampler in zip(*runs, strict=True):
                seconds, means = zip(*of_sampler, strict=True)
                mse = Mse.of([np.sqrt(np.mean((estimate - exact) ** 2)) for estimate in means], 0)
                cells.append(f"{mse}, {statistics.median(seconds) * MILLISECONDS:.0f}")
            row(name, *cells)


def _smoothed(model: Linear, seed: int) -> list[tuple[float, np.ndarray]]:
    generator = np.random.default_rng(seed)
    run, results = extgrid.simulate(n=N, **arguments_of(model), history=True, rng=generator), []
    for candidates in OUR_CANDIDATES.values():
        start = time.process_time()
        paths = run.smooth(model.log_transition, candidates=candidates, rng=generator)
        results.append((time.process_time() - start, paths.mean(axis=0)))
    return results


def smoothing_growth() -> None:
    header("Autoregression, d = 1, n", "Seconds to smooth", "Peak MB")
    model = SMOOTHED["Autoregression, d = 1"]
    for n in (2**10, 2**13, 2**16):
        run = extgrid.simulate(n=n, **arguments_of(model), history=True, rng=0)
        start = time.process_time()
        run.smooth(model.log_transition, rng=1)
        seconds = time.process_time() - start
        code = (
            "import extgrid; from benchmarks.filter_problems import autoregression; m = autoregression(1, 50); "
            f"extgrid.simulate(m.start, m.move, {n}, 50, log_weight=m.log_weight, history=True)"
            ".smooth(m.log_transition)"
        )
        row(n, seconds, peak_megabytes(code))


def collapse_warnings() -> None:
    """Each data set is filtered twice. The spread of the log-likelihood comes from the differences of those pairs."""
    sizes = (256, 4096)
    header("Model", *(f"n = {n}: {what}" for n in sizes for what in ("runs that warn", "SD")))
    for name, problem in (HEALTHY | SICK).items():
        row(name, *(cell for n in sizes for cell in _warnings_and_spread(problem, n)))


def _warnings_and_spread(problem: Callable[[int], Arguments], n: int) -> tuple[str, str]:
    with warnings.catch_warnings(action="ignore", category=extgrid.FilterWarning):
        pairs = [[extgrid.simulate(n=n, **problem(seed), rng=[seed, k]) for k in range(2)] for seed in range(DATA_SETS)]
    share = np.mean([run.collapse_step is not None for pair in pairs for run in pair])
    differences = [first.log_likelihood - second.log_likelihood for first, second in pairs]
    return f"{share:.1%}", f"{float(f'{np.sqrt(np.mean(np.square(differences)) / 2):.2g}'):g}"


def adaptive_resampling() -> None:
    header("MSE of the log-likelihood, n = 1024", "`resample_below=1`", "`resample_below=0.5`")
    for d in (1, 4):
        model = autoregression(d, 50, noise=2.0)
        for method in ("sqmc", "mc"):
            cells = []
            for share in (1, 0.5):
                options = arguments_of(model) | {"method": method, "resample_below": share}
                estimates = [extgrid.simulate(n=1024, **options, rng=seed).log_likelihood for seed in range(200)]
                cells.append(Mse.of(estimates, model.kalman()[0]))
            row(f"Autoregression, d = {d}, `{method}`", *cells)
