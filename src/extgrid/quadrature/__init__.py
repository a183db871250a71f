"""Numerical integration with standard errors and confidence intervals.

`integrate` averages f over independent designs (`repetitions`). `integrate_adaptive` is run by the `driver`, which
chooses among `strategies`. docs/design.md shows the steps from f to an estimate.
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
        The number of points in each repetition, from 1 to 2^32.
    curve, method, base
        As in `extgrid.sample`, so by default "hilbert" and "scrambled-vdc". The method may also be a
        `scipy.stats.qmc.QMCEngine` class, or an instance, which is rebuilt with a new seed for each repetition. Finally
        it may be "boundary-oracle", the estimator of He and Owen's Theorem 4.7, with n ≤ 2^30 strata and fewer than 2n
        evaluations per repetition. That method needs an attribute ``f.meets_boundary(low, high)``, which takes the
        corners of m boxes as two (m, d) arrays, and returns for each box whether f is discontinuous in it.
    repetitions : int
        The number of independent designs: by default 8, and at most 10^7. A deterministic method always has one
        repetition. With one repetition there is no standard error.
    resume : Estimate, optional
        An earlier result of this function for the same f and domain, made with an extensible method. Only the new
        points are evaluated, and the result equals that of a single run with the earlier seed, up to rounding; `rng` is
        not used. n is the new total for each repetition. `curve`, `method`, `base` and `repetitions` default to their
        earlier values, and `repetitions` may be increased.

    Returns
    -------
    Estimate
        The standard error is computed from the scatter of the repetitions. It is increased to allow for errors that
        this scatter cannot show: rounding, a discontinuity on which all repetitions happen to agree, and a singularity.

    Warns
    -----
    IntegrationWarning
        If f was zero at every point, a few points dominate the sum, or f is barely integrable.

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
    """Integrate f, adapting to its smoothness, kinks, discontinuities, peaks, singularities or rare events.

    At most about 3n/8 evaluations are spent on fitting a control variate to f, on finding the directions in which it
    varies, or on searching for its peaks and rare events. The estimate is then made from new random points, so it is
    unbiased for every f. Where adapting would not help, those are replicates of scrambled Sobol' points. The accuracy
    is maintained from one release to the next, but the estimate for a given seed may change.

    Parameters
    ----------
    f : callable
        The integrand. It takes an (m, d) array and returns m finite values, real or complex, or an (m, k) array for k
        integrals at once. It may also return a tuple of such arrays, or a mapping from names to them. It may be
        singular on the boundary of its domain.
    d : int
        The number of inputs, from 1 to 4096.
    n : int
        The maximum number of evaluations of f, including those of the fit: from 1 to 2^32. With n = 1 there is no
        standard error.
    bounds : array_like, optional
        One pair (low, high) for all axes, or one pair for each axis. Bounds may be infinite, or reversed, which changes
        the sign of the integral. A bound of axis j may be a function of the earlier coordinates, which takes
        shape (m, j) and returns shape (m,). The default is the unit cube.
    rng : int or numpy.random.Generator, optional
        The seed. By default each call uses a new random seed.
    distributions : distribution or list of distributions, optional
        Give this in place of `bounds` to estimate E f(X). It is one `scipy.stats` distribution for all axes, a list
        with one for each axis, or a frozen `multivariate_normal`, `multivariate_t` or `dirichlet`. With a mapping from
        d names to distributions, f is called with one keyword argument for each.
    rtol, atol : float, optional
        Stop once the half-width of the 95 % confidence interval is at most ``atol + rtol * abs(estimate)``, for every
        output.
    log : bool
        If true, f returns the logarithms of its values, and −inf for zero, so the values may be far beyond the range of
        floats. The estimate and its interval are then logarithms, and the standard error is that of the logarithm.
        `rtol` is still relative to the integral itself, and `atol` is not allowed.
    vectorized : bool
        If false, f takes one point of shape (d,).
    workers : int or callable
        The number of processes that evaluate f, or −1 for one on each processor; or a function like `map`, such as that
        of a pool. The result does not depend on it, unless f is itself random: each process then reseeds its random
        generators.
    progress : bool
        Whether to show a progress bar on stderr.
    resume : Estimate, optional
        An earlier result of this function for the same f and domain, to be continued. n is the new total, and no point
        is evaluated again. The result is unbiased, and is most accurate if n at least doubles. By default the new
        points are derived from the earlier seed.

    Returns
    -------
    Estimate
        Its standard error cannot allow for a feature of f that no point fell in. That is a risk for features that fill
        less than about 10/n of the volume.

    Warns
    -----
    IntegrationWarning
        If f was zero at every point, a few points dominate the sum, f is barely integrable, or a tolerance is not met.

    Examples
    --------
    >>> import extgrid
    >>> disc = extgrid.integrate_adaptive(lambda x: (x**2).sum(axis=1) < 1, 2, 2**16, bounds=(-1, 1), rng=1)
    >>> round(disc.estimate, 3), disc.standard_error < 2e-5
    (3.142, True)

    The probability that a sum of ten standard normals exceeds 17:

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
