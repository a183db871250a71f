"""Integrals with error bars."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from extgrid import curves
from extgrid.arguments import MAX_DIMENSION, Seed, look_up, whole_number
from extgrid.kernels.streams import key_from, repetition_keys
from extgrid.quadrature.adaptive import adaptive_estimates
from extgrid.quadrature.averages import averages
from extgrid.quadrature.evaluation import Evaluator, Function
from extgrid.quadrature.oracle import MAX_STRATA, oracle_averages
from extgrid.sampling import BASELINES, make_sampler
from extgrid.sampling.sampler import point_count
from extgrid.sequences import METHODS

__all__ = ["Estimate", "integrate", "integrate_adaptive"]

ORACLE = "boundary-oracle"
MAX_REPETITIONS = 10**7


@dataclass(frozen=True)
class Estimate:
    """An estimate of an integral. Without randomness to measure, its error bar is NaN.

    Attributes
    ----------
    estimate : float
    standard_error : float
    interval : (float, float)
        A 95 % confidence interval, from Student's t.
    evaluations : int
        The number of points at which f was evaluated.
    """

    estimate: float
    standard_error: float
    interval: tuple[float, float]
    evaluations: int


def integrate(
    f: Function,
    d: int,
    n: int,
    *,
    curve: str = "hilbert",
    method: str = "scrambled-vdc",
    repetitions: int = 8,
    bounds: ArrayLike | None = None,
    rng: Seed = None,
    base: int | None = None,
) -> Estimate:
    """Integrate f by averaging it over independent designs of n points. Memory does not grow with n.

    Parameters
    ----------
    f : callable
        From an (m, d) array to m finite values. It may be singular on the faces of the box.
    d : int
    n : int
        Points in each repetition, from 1 to 2^32.
    curve, method, base
        As in `extgrid.sample`. There is also the method "boundary-oracle", the estimator of He and Owen's
        Theorem 4.7, with n ≤ 2^30 strata and fewer than 2n evaluations a repetition. It needs an attribute
        ``f.meets_boundary(low, high)``, which says for two (m, d) arrays of corners which boxes f jumps in.
    repetitions : int
        At most 10^7. A deterministic method runs once, whatever this is. One repetition gives no error bar.
    bounds : array_like, shape (d, 2), optional
        One finite (low, high) an axis. By default the unit cube.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import extgrid
    >>> result = extgrid.integrate(lambda x: x.prod(axis=1), 2, 4096, bounds=[(0, 2), (0, 3)], rng=1)
    >>> round(result.estimate, 1), result.standard_error < 0.002, result.evaluations
    (9.0, True, 32768)
    """
    n, repetitions = point_count(n, 1), whole_number("repetitions", repetitions, 1, MAX_REPETITIONS)
    if method == "adaptive":
        raise ValueError("for the method 'adaptive', call extgrid.integrate_adaptive")
    look_up("method", method, dict.fromkeys([*METHODS, ORACLE, *BASELINES]))
    sampler = make_sampler(n, d, curve, "stratified" if method == ORACLE else method, base)
    evaluator = Evaluator(f, sampler.d, bounds)
    keys = repetition_keys(key_from(rng), 0, repetitions if sampler.random else 1)
    if method == ORACLE:
        means = oracle_averages(evaluator, curves.curve(curve, d), whole_number("n", n, 1, MAX_STRATA), keys)
    else:
        means = averages(evaluator, sampler, [n], keys)[0]
    pairs = len(means) * (len(means) - 1)
    error = np.hypot.reduce(np.abs(means - means.mean())) / math.sqrt(pairs) if pairs else math.nan
    return _estimate(evaluator, means.mean(), error, len(means) - 1)


def integrate_adaptive(f: Function, d: int, n: int, *, bounds: ArrayLike | None = None, rng: Seed = None) -> Estimate:
    """Integrate f, spending most points where it jumps.

    A pilot looks for the jumps, and fresh stratified points then give an estimate that is unbiased for every f.
    It pays for discontinuous f up to about d = 4. Above d = 6 there is no pilot, and this is stratified sampling.

    Parameters
    ----------
    f : callable
        From an (m, d) array to m finite values. It may be singular on the faces of the box.
    d : int
        From 1 to 64.
    n : int
        The most evaluations of f in all, the pilot included: from 1 to 2^32. One gives no error bar.
    bounds : array_like, shape (d, 2), optional
        One finite (low, high) an axis. By default the unit cube.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    Estimate
        Its error bar cannot allow for a feature that no point fell in.

    Examples
    --------
    >>> import extgrid
    >>> disc = extgrid.integrate_adaptive(lambda x: (x**2).sum(axis=1) < 1, 2, 2**16, bounds=[(-1, 1)] * 2, rng=1)
    >>> round(disc.estimate, 3), disc.standard_error < 2e-5
    (3.142, True)
    """
    n = point_count(n, 1)
    evaluator = Evaluator(f, whole_number("d", d, 1, MAX_DIMENSION), bounds)
    estimates = adaptive_estimates(evaluator, n, repetition_keys(key_from(rng), 0, 1))
    return _estimate(evaluator, *(column[0] for column in estimates))


def _estimate(f: Evaluator, mean: float, error: float, degrees_of_freedom: float) -> Estimate:
    from scipy.special import stdtrit

    estimate, error = float(mean) * f.volume, float(error) * f.volume
    reach = float(stdtrit(degrees_of_freedom, 0.975)) * error
    return Estimate(estimate, error, (estimate - reach, estimate + reach), f.evaluations)
