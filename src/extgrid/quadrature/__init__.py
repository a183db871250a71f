"""Integrals with error bars."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from extgrid.arguments import MAX_DIMENSION, Seed, whole_number
from extgrid.kernels.streams import key_from, repetition_keys
from extgrid.quadrature.doubts import IntegrationWarning, doubts_about
from extgrid.quadrature.estimate import Estimate
from extgrid.quadrature.evaluation import Evaluator, Function
from extgrid.quadrature.findings import Findings
from extgrid.quadrature.oracle import ORACLE
from extgrid.quadrature.parallel import Workers, sharing
from extgrid.quadrature.progress import showing_progress
from extgrid.quadrature.repetitions import Design
from extgrid.sampling.sampler import point_count

__all__ = ["ORACLE", "Estimate", "IntegrationWarning", "integrate", "integrate_adaptive"]

MAX_REPETITIONS = 10**7


def integrate(
    f: Function,
    d: int,
    n: int,
    *,
    curve: str = "hilbert",
    method: Any = "scrambled-vdc",
    repetitions: int = 8,
    bounds: ArrayLike | None = None,
    rng: Seed = None,
    base: int | None = None,
    distributions: Any = None,
    vectorized: bool = True,
    workers: Workers = 1,
    progress: bool = False,
) -> Estimate:
    """Integrate f by averaging it over independent designs of n points. Memory does not grow with n.

    Parameters
    ----------
    f, d, bounds, distributions, vectorized, workers, progress, rng
        As in `extgrid.integrate_adaptive`.
    n : int
        Points in each repetition, from 1 to 2^32.
    curve, method, base
        As in `extgrid.sample`. The method may also be a `scipy.stats.qmc.QMCEngine` class, or an instance, which
        is rebuilt with a fresh seed for each repetition. Or it is "boundary-oracle", the estimator of He and Owen's
        Theorem 4.7, with n ≤ 2^30 strata and fewer than 2n evaluations a repetition. That needs an attribute
        ``f.meets_boundary(low, high)``, which says for two (m, d) arrays of corners which boxes f jumps in.
    repetitions : int
        At most 10^7. A deterministic method runs once, whatever this is. One repetition gives no error bar.

    Returns
    -------
    Estimate
        The standard error is that of the repetitions, raised where they cannot show it: to allow for rounding,
        for a jump on which they all agree, and for a singularity.

    Warns
    -----
    IntegrationWarning
        If f was zero at every point, a few points carry the sum, or f is barely integrable.

    Examples
    --------
    >>> import extgrid
    >>> result = extgrid.integrate(lambda x: x.prod(axis=1), 2, 4096, bounds=[(0, 2), (0, 3)], rng=1)
    >>> round(result.estimate, 1), result.standard_error < 0.002, result.evaluations
    (9.0, True, 32768)
    """
    n, repetitions = point_count(n, 1), whole_number("repetitions", repetitions, 1, MAX_REPETITIONS)
    design = Design(n, d, curve, method, base)
    evaluator = Evaluator(f, design.sampler.d, bounds, distributions=distributions, vectorized=vectorized)
    keys = repetition_keys(key_from(rng), 0, repetitions if design.sampler.random else 1)
    with sharing(evaluator.caller, workers), showing_progress(evaluator.caller, progress, n * len(keys)):
        found = design.repeat(evaluator, keys)
    return _report(evaluator, found)


def integrate_adaptive(
    f: Function,
    d: int,
    n: int,
    *,
    bounds: ArrayLike | None = None,
    rng: Seed = None,
    distributions: Any = None,
    rtol: float | None = None,
    atol: float | None = None,
    vectorized: bool = True,
    workers: Workers = 1,
    progress: bool = False,
) -> Estimate:
    """Integrate f, adapting to whatever it turns out to be: smooth, bent, broken, singular or rarely nonzero.

    A pilot of about 3n/8 evaluations at most fits f piece by piece, or searches the tails of its distributions.
    Fresh points then give the estimate, so it is unbiased for every f. Where adapting does not pay, they are runs
    of scrambled Sobol' points. Only its accuracy is promised from one release to the next: a seed's estimate may
    change.

    Parameters
    ----------
    f : callable
        From an (m, d) array to m finite values, real or complex; or to shape (m, k) for k integrals at once.
        It may be singular on the edges of its domain.
    d : int
        The number of inputs, from 1 to 64.
    n : int
        The most evaluations of f in all, the pilot included: from 1 to 2^32. One gives no error bar.
    bounds : array_like, optional
        One (low, high) for all axes, or one an axis. They may be infinite, or reversed, which changes the sign.
        By default the unit cube.
    rng : int or numpy.random.Generator, optional
        The seed. By default each call draws afresh.
    distributions : distribution or list of distributions, optional
        In place of `bounds`, to estimate E f(X): one `scipy.stats` distribution for all axes, a list of one an
        axis, or a frozen `multivariate_normal`.
    rtol, atol : float, optional
        Stop once half the 95 % interval is within ``atol + rtol * abs(estimate)``, for every output.
    vectorized : bool
        If false, f takes one point of shape (d,).
    workers : int or callable
        Processes to evaluate f in, or −1 for one on each processor; or a function like `map`, such as a pool's.
        The result does not depend on it, unless f is random: then each process seeds its generators afresh.
    progress : bool
        Whether to draw a bar on standard error.

    Returns
    -------
    Estimate
        Its error bar cannot allow for a feature that no point fell in: one with less than about 10/n of the volume.

    Warns
    -----
    IntegrationWarning
        If f was zero at every point, a few points carry the sum, f is barely integrable, or a tolerance is not met.

    Examples
    --------
    >>> import extgrid
    >>> disc = extgrid.integrate_adaptive(lambda x: (x**2).sum(axis=1) < 1, 2, 2**16, bounds=(-1, 1), rng=1)
    >>> round(disc.estimate, 3), disc.standard_error < 2e-5
    (3.142, True)

    The chance that a sum of ten standard normals passes 17:

    >>> from scipy import stats
    >>> rare = extgrid.integrate_adaptive(lambda x: x.sum(axis=1) > 17, 10, 2**16, distributions=stats.norm(), rng=1)
    >>> print(f"{rare.estimate:.1e}")
    3.8e-08
    """
    from extgrid.quadrature.strategy import adapt
    from extgrid.quadrature.tolerance import Tolerance, converge

    n, d, tolerance = point_count(n, 1), whole_number("d", d, 1, MAX_DIMENSION), Tolerance.given(rtol, atol)
    evaluator, key = Evaluator(f, d, bounds, distributions=distributions, vectorized=vectorized), key_from(rng)
    with sharing(evaluator.caller, workers), showing_progress(evaluator.caller, progress, n):
        if tolerance is None:
            found, shortfall = adapt(evaluator, n).estimate(repetition_keys(key, 0, 1)), ""
        else:
            found, shortfall = converge(evaluator, n, key, tolerance)
    return _report(evaluator, found, shortfall)


def _report(f: Evaluator, found: Findings, shortfall: str = "") -> Estimate:
    """Warn the caller of the public function, and give each number the shape and type of f's values."""
    for message in filter(None, [*doubts_about(f, found), shortfall]):
        warnings.warn(message, IntegrationWarning, stacklevel=3)
    outputs, estimate, reach = f.outputs, found.mean * f.volume, found.reach() * abs(f.volume)
    error = outputs.magnitudes(found.standard_error) * abs(f.volume)
    return Estimate(
        outputs.restore(estimate),
        np.reshape(error, outputs.shape) if outputs.shape else error.item(),
        (outputs.restore(estimate - reach), outputs.restore(estimate + reach)),
        f.caller.evaluations,
        converged=not shortfall,
    )
