"""Integrals with error bars.

`integrate` averages over the designs of `repetitions`. `integrate_adaptive` is run by the `driver`, which chooses
among `strategies`. docs/design.md shows the way from f to an estimate.
"""

from __future__ import annotations  # so that help() shows the names of types, and not their expansions

import math
import warnings
from dataclasses import replace
from typing import Any

from extgrid.arguments import MAX_DIMENSION_WITHOUT_CURVE, Seed, whole_number
from extgrid.kernels.streams import key_from
from extgrid.quadrature import resuming
from extgrid.quadrature.diagnostics.warnings import IntegrationWarning, warning_messages
from extgrid.quadrature.domains import Bounds
from extgrid.quadrature.estimate import Estimate
from extgrid.quadrature.evaluation import Evaluator, Function
from extgrid.quadrature.log_scale import interval_of_logarithm
from extgrid.quadrature.oracle import ORACLE
from extgrid.quadrature.parallel import Workers, sharing
from extgrid.quadrature.progress import showing_progress
from extgrid.quadrature.repetitions import Design
from extgrid.quadrature.result import Result
from extgrid.sampling.sampler import point_count

__all__ = ["ORACLE", "Estimate", "IntegrationWarning", "integrate", "integrate_adaptive"]


def integrate(
    f: Function,
    d: int,
    n: int,
    *,
    curve: str | None = None,
    method: Any = None,
    repetitions: int | None = None,
    bounds: Bounds | None = None,
    rng: Seed = None,
    base: int | None = None,
    distributions: Any = None,
    vectorized: bool = True,
    workers: Workers = 1,
    progress: bool = False,
    resume: Estimate | None = None,
) -> Estimate:
    """Integrate f by averaging it over independent designs of n points. Memory does not grow with n.

    Parameters
    ----------
    f, d, bounds, distributions, vectorized, workers, progress, rng
        As in `extgrid.integrate_adaptive`. Above d = 64, choose a method that uses no curve, such as "owen-sobol".
    n : int
        Points in each repetition, from 1 to 2^32.
    curve, method, base
        As in `extgrid.sample`, so by default "hilbert" and "scrambled-vdc".
        The method may also be a `scipy.stats.qmc.QMCEngine` class, or an instance, which
        is rebuilt with a fresh seed for each repetition. Or it is "boundary-oracle", the estimator of He and Owen's
        Theorem 4.7, with n ≤ 2^30 strata and fewer than 2n evaluations a repetition. That needs an attribute
        ``f.meets_boundary(low, high)``, which says for two (m, d) arrays of corners which boxes f jumps in.
    repetitions : int
        By default 8, and at most 10^7. A deterministic method runs once, whatever this is. One repetition gives no
        error bar.
    resume : Estimate, optional
        An earlier result of this function for the same f and domain, with an extensible method. Only the points that
        it lacks are evaluated, and the result is that of one run with its seed, to rounding; `rng` is not used. n is
        the new total for each repetition. `curve`, `method`, `base` and `repetitions` default to the earlier ones,
        and there may be more repetitions.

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
    n, d, key = point_count(n, 1), whole_number("d", d, 1, MAX_DIMENSION_WITHOUT_CURVE), key_from(rng)
    evaluator = Evaluator(f, d, bounds, distributions=distributions, vectorized=vectorized)
    earlier = None if resume is None else resuming.restore(resume, "integrate", evaluator).run
    design = Design(n, d, curve, method, base, repetitions, key, earlier)
    with sharing(evaluator.caller, workers), showing_progress(evaluator.caller, progress, design.new_points):
        result, run = design.repeat(evaluator)
    return _report(evaluator, result, resuming.save("integrate", evaluator, run, result))


def integrate_adaptive(
    f: Function,
    d: int,
    n: int,
    *,
    bounds: Bounds | None = None,
    rng: Seed = None,
    distributions: Any = None,
    rtol: float | None = None,
    atol: float | None = None,
    log: bool = False,
    vectorized: bool = True,
    workers: Workers = 1,
    progress: bool = False,
    resume: Estimate | None = None,
) -> Estimate:
    """Integrate f, adapting to whatever it turns out to be: smooth, bent, broken, peaked, singular or rarely nonzero.

    About 3n/8 evaluations at most go to fitting a control variate to f, to finding the directions in which it varies,
    or to searching for its peaks and rare events. Fresh points then give the estimate, so it is unbiased for every f.
    Where adapting does not pay, they are replicates of scrambled Sobol' points. Only its accuracy is promised from
    one release to the next: a seed's estimate may change.

    Parameters
    ----------
    f : callable
        From an (m, d) array to m finite values, real or complex; or to shape (m, k) for k integrals at once.
        It may also return a tuple of such arrays, or a mapping from names to them. It may be singular on the
        edges of its domain.
    d : int
        The number of inputs, from 1 to 4096.
    n : int
        The most evaluations of f in all, those of the fit included: from 1 to 2^32. One gives no error bar.
    bounds : array_like, optional
        One (low, high) for all axes, or one an axis. They may be infinite, or reversed, which changes the sign.
        A limit of axis j may be a function of the earlier coordinates, from shape (m, j) to shape (m,).
        By default the unit cube.
    rng : int or numpy.random.Generator, optional
        The seed. By default each call draws afresh.
    distributions : distribution or list of distributions, optional
        In place of `bounds`, to estimate E f(X): one `scipy.stats` distribution for all axes, a list of one an
        axis, or a frozen `multivariate_normal`, `multivariate_t` or `dirichlet`. With a mapping from d names to
        distributions, f is called with one keyword argument for each.
    rtol, atol : float, optional
        Stop once half the 95 % interval is within ``atol + rtol * abs(estimate)``, for every output.
    log : bool
        If true, f returns the logarithms of its values, and −inf for zero, so they may be far beyond the range of
        floats. The estimate and its interval are then logarithms, and the standard error is that of the logarithm.
        `rtol` is still relative to the integral itself, and `atol` cannot be given.
    vectorized : bool
        If false, f takes one point of shape (d,).
    workers : int or callable
        Processes to evaluate f in, or −1 for one on each processor; or a function like `map`, such as a pool's.
        The result does not depend on it, unless f is random: then each process seeds its generators afresh.
    progress : bool
        Whether to draw a bar on standard error.
    resume : Estimate, optional
        An earlier result of this function for the same f and domain, to go on from. n is the new total, and no
        point is evaluated again. The result is unbiased, and most accurate if n at least doubles. By default the
        new points follow from the earlier seed.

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
    # These are imported here because the jobs of most studies need none of the strategies.
    from extgrid.quadrature.stages import AdaptiveRun
    from extgrid.quadrature.tolerance import Tolerance, converge

    n, d = point_count(n, 1), whole_number("d", d, 1, MAX_DIMENSION_WITHOUT_CURVE)
    evaluator = Evaluator(f, d, bounds, distributions=distributions, vectorized=vectorized, log=log)
    tolerance, key = Tolerance.given(rtol, atol, log), key_from(rng)
    run, result = AdaptiveRun(key), None
    if resume is not None:
        state = resuming.restore(resume, "integrate_adaptive", evaluator)
        resuming.refuse_fewer("n", n, min(state.run.n, state.evaluations))
        run, result = state.run if rng is None else replace(state.run, key=key), state.result

    with sharing(evaluator.caller, workers), showing_progress(evaluator.caller, progress, n - evaluator.evaluations):
        if tolerance is not None:
            run, result = converge(evaluator, run, result, n, tolerance)
        elif result is None or n > run.n:
            run = run.advance(evaluator, n)
            result = run.result(evaluator)
    complaint = tolerance.complaint(evaluator, result) if tolerance else ""
    return _report(evaluator, result, resuming.save("integrate_adaptive", evaluator, run, result), complaint)


def _report(f: Evaluator, result: Result, state: resuming.State, complaint: str = "") -> Estimate:
    """Warn the caller of the public function, and give each number the form and type of f's values."""
    for message in filter(None, [*warning_messages(f, result), complaint]):
        warnings.warn(message, IntegrationWarning, stacklevel=3)
    if f.log_scale:
        estimate, standard_error = result.mean + math.log(f.volume), result.standard_error
        ends = interval_of_logarithm(estimate, result.half_width())
    else:
        estimate, standard_error = result.mean * f.volume, result.standard_error * abs(f.volume)
        half_width = result.half_width() * abs(f.volume)
        ends = estimate - half_width, estimate + half_width
    outputs, (low, high) = f.outputs, map(f.outputs.restore, ends)
    report = Estimate(
        outputs.restore(estimate),
        outputs.arrange(outputs.magnitudes(standard_error)),
        {name: (low[name], high[name]) for name in low} if outputs.fields else (low, high),
        f.evaluations,
        converged=not complaint,
    )
    object.__setattr__(report, "state", state)  # An estimate is frozen, and its state is no field.
    return report
