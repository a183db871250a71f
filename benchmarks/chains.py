"""Sequential quasi-Monte Carlo beside `particles` and Monte Carlo; resampling; densities."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

import extgrid
from benchmarks.peers import peer
from benchmarks.scaling import peak_megabytes
from benchmarks.timing import header, interleave, processor_timer, row
from extgrid.chains.models import GeometricAsian, LinearGaussian, Model, PositiveWalk

N = 4096
RUNS = 200
MILLISECONDS = 1e3

# The same model, proposal and data, in the peer's own classes.
PEER_FILTER = """
import time
import particles
from particles import kalman, state_space_models

model = kalman.MVLinearGauss_Guarniero_etal(alpha={coupling}, dx={d})
data = list(np.array({observations})[:, None])

def log_likelihood(seed):
    np.random.seed(seed)
    smc = particles.SMC(fk=state_space_models.GuidedPF(ssm=model, data=data), N={n}, qmc=True)
    smc.run()
    return float(smc.logLt)

def processor_seconds():
    start = time.process_time()
    log_likelihood(0)
    return time.process_time() - start

reference = kalman.Kalman(ssm=model, data=data)
reference.filter()
"""


class Mse(NamedTuple):
    """A mean squared error, or a ratio of two, with its standard error as a share of itself."""

    value: float
    relative_error: float

    @classmethod
    def of(cls, estimates: list[float], exact: float) -> "Mse":
        squares = (np.array(estimates) - exact) ** 2
        return cls(float(squares.mean()), float(squares.std(ddof=1) / squares.mean() / math.sqrt(len(squares))))

    def over(self, other: "Mse") -> "Mse":
        return Mse(self.value / other.value, math.hypot(self.relative_error, other.relative_error))

    def __str__(self) -> str:
        return f"{float(f'{self.value:.3g}'):g} ± {self.relative_error:.0%}"


def model_mse(model: Model, n: int, method: str = "sqmc") -> Mse:
    return Mse.of([model.estimate(model.simulate(n, method=method, rng=seed)) for seed in range(RUNS)], model.exact)


def all_parts() -> None:
    for part in (beside_particles, beside_monte_carlo, growth, resampling, densities):
        part()
        print()


def beside_particles() -> None:
    with peer("particles") as ask:
        if ask is None:
            return
        header("Guided filter", "extgrid", "`particles`", "Ratio")
        for d in (2, 4):
            model = LinearGaussian(d=d)
            code = PEER_FILTER.format(coupling=model.COUPLING, d=d, observations=model.observations.tolist(), n=N)
            if not math.isclose(ask(code, "float(np.sum(reference.logpyt))"), model.exact, rel_tol=1e-10):
                raise RuntimeError("the peer's Kalman filter finds another likelihood, so its model is not the same")
            ours, theirs = interleave(processor_timer(model.simulate, N), partial(ask, "processor_seconds()"))
            row(f"d = {d}, ms", ours * MILLISECONDS, theirs * MILLISECONDS, f"{theirs / ours:.1f} times faster")

            our_mse = model_mse(model, N)
            their_mse = Mse.of(ask(f"[log_likelihood(seed) for seed in range({RUNS})]"), model.exact)
            row(f"d = {d}, MSE", our_mse, their_mse, our_mse.over(their_mse))


def beside_monte_carlo() -> None:
    header("Model", "n", "MSE, `mc` ÷ `sqmc`", "`sqmc`, ms", "`mc`, ms", "Time, `sqmc` ÷ `mc`")
    cases = [(f"Guided filter, d = {d}", LinearGaussian(d=d), N) for d in (1, 2, 4, 8)] + [
        ("Guided filter, d = 4, other data", LinearGaussian(d=4, data_set=1), N),
        ("Guided filter, d = 2", LinearGaussian(d=2), 3000),
        ("Asian call", GeometricAsian(), 2**14),
        ("Asian call, with a key", GeometricAsian(keyed=True), 2**14),
        ("Positive walk", PositiveWalk(), N),
    ]
    for name, model, n in cases:
        gain = model_mse(model, n, "mc").over(model_mse(model, n))
        ours, plain = interleave(processor_timer(model.simulate, n), processor_timer(model.simulate, n, method="mc"))
        row(name, n, gain, ours * MILLISECONDS, plain * MILLISECONDS, ours / plain)


def growth() -> None:
    header("Ten times the particles", "Time ratio, `sqmc`", "Time ratio, `mc`")
    for name, model, n in (
        ("Guided filter, d = 2", LinearGaussian(d=2), N),
        ("Guided filter, d = 4", LinearGaussian(d=4), N),
        ("Asian call", GeometricAsian(), 2**14),
    ):
        timers = [
            processor_timer(model.simulate, size, method=method) for method in ("sqmc", "mc") for size in (n, 10 * n)
        ]
        small, large, plain_small, plain_large = interleave(*timers, rounds=7)
        row(f"{name}, from n = {n}", large / small, plain_large / plain_small)

    print()
    header("Guided filter, d = 2, n = 2^16", "Peak MB")
    for steps in (50, 500):
        code = f"from extgrid.chains.models import LinearGaussian; LinearGaussian(steps={steps}).simulate(2**16)"
        row(f"{steps} steps", peak_megabytes(code))


def resampling() -> None:
    """The noise that resampling adds to the mean of a smooth function of 2^14 weighted normal points."""
    header("`resample`, d", "MSE, unsorted strata ÷ extgrid", "MSE, `Generator.choice` ÷ extgrid", "Time ÷ `choice`")
    generator, n = np.random.default_rng(0), 2**14
    for d in (1, 2, 4, 8):
        points = generator.standard_normal((n, d))
        weights, values = np.exp(-((points - 0.5) ** 2).sum(axis=1) / 4), np.tanh(points.sum(axis=1))
        weights /= weights.sum()
        ours = partial(extgrid.resample, points, weights, rng=generator)
        unsorted = partial(extgrid.resample, np.arange(n), weights, rng=generator)
        choice = partial(generator.choice, n, n, p=weights)
        our_mse, *others = (
            Mse.of([values[draw()].mean() for _ in range(RUNS)], weights @ values) for draw in (ours, unsorted, choice)
        )
        our_time, their_time = interleave(processor_timer(ours), processor_timer(choice))
        row(d, *(other.over(our_mse) for other in others), our_time / their_time)


def densities() -> None:
    """The mean of Σx² over 2^14 points, from densities that rise along each axis and are empty in places."""
    header("`sample_density`, cells", "MSE, independent points ÷ extgrid", "ms", "Time ÷ independent points")
    generator, n = np.random.default_rng(0), 2**14
    for shape in ((1000,), (5, 7), (1, 1000), (300, 500), (40, 40, 40)):
        centres = (np.moveaxis(np.indices(shape), 0, -1) + 0.5) / shape
        density = np.maximum(centres.mean(axis=-1) - 0.3, 0)
        exact = np.average((centres**2 + 1 / 12 / np.square(shape)).sum(axis=-1), weights=density)
        draws = [
            partial(extgrid.sample_density, density, n, rng=generator),
            partial(_independent_points, density, n, generator),
        ]
        ours, theirs = (Mse.of([(draw() ** 2).sum() / n for _ in range(RUNS)], exact) for draw in draws)
        our_time, their_time = interleave(*map(processor_timer, draws))
        row(" × ".join(map(str, shape)), theirs.over(ours), our_time * MILLISECONDS, our_time / their_time)


def _independent_points(density: np.ndarray, n: int, generator: np.random.Generator) -> np.ndarray:
    cells = generator.choice(density.size, n, p=density.ravel() / density.sum())
    corners = np.column_stack(np.unravel_index(cells, density.shape))
    return (corners + generator.random(corners.shape)) / density.shape
