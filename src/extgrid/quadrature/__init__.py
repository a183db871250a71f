"""Integrals with error bars."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from extgrid import curves
from extgrid.arguments import MAX_DIMENSION, Floats, Seed, look_up, whole_number
from extgrid.kernels.streams import key_from, repetition_keys
from extgrid.quadrature.adaptive.planning import plan
from extgrid.quadrature.averages import averages
from extgrid.quadrature.doubts import IntegrationWarning, warn_of
from extgrid.quadrature.evaluation import Evaluator, Function
from extgrid.quadrature.evidence import Doubt, Evidence, standard_errors
from extgrid.quadrature.oracle import MAX_STRATA, oracle_averages
from extgrid.sampling import BASELINES, make_sampler
from extgrid.sampling.sampler import point_count
from extgrid.sequences import METHODS

__all__ = ["Estimate", "IntegrationWarning", "integrate", "integrate_adaptive"]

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
        A 95 % confidence interval: Student's t times the standard error, each way.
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
    if method == "adaptive":
        raise ValueError("for the method 'adaptive', call extgrid.integrate_adaptive")
    look_up("method", method, dict.fromkeys([*METHODS, ORACLE, *BASELINES]))
    sampler = make_sampler(n, d, curve, "stratified" if method == ORACLE else method, base)
    runs = repetitions if sampler.random else 1
    evaluator = _Watched(f, sampler.d, bounds, 1 / (n * runs), Evidence(1, even=method != ORACLE))
    keys = repetition_keys(key_from(rng), 0, runs)
    if method == ORACLE:
        means = oracle_averages(evaluator, curves.curve(curve, d), whole_number("n", n, 1, MAX_STRATA), keys)
    else:
        means = averages(evaluator, sampler, [n], keys)[0]
    (error,), (doubt,) = evaluator.evidence.review(standard_errors(means[None]))
    if runs > 1:
        warn_of(Doubt(doubt), n * runs, evaluator.volume)
    return _estimate(evaluator, means.mean(), error, runs - 1)


def integrate_adaptive(f: Function, d: int, n: int, *, bounds: ArrayLike | None = None, rng: Seed = None) -> Estimate:
    """Integrate f, adapting to whatever it turns out to be: smooth, bent, broken or singular.

    A pilot of at most 3n/8 evaluations fits f piece by piece. Fresh points then integrate what the fit leaves, so
    the estimate is unbiased for every f. Where fitting does not pay, they are runs of scrambled Sobol' points.
    Only its accuracy is promised from one release to the next: a seed's estimate may change.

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
        Its error bar cannot allow for a feature that no point fell in: one with less than about 10/n of the volume.

    Warns
    -----
    IntegrationWarning
        If f was zero at every point, a few points carry the sum, or f is barely integrable.

    Examples
    --------
    >>> import extgrid
    >>> disc = extgrid.integrate_adaptive(lambda x: (x**2).sum(axis=1) < 1, 2, 2**16, bounds=[(-1, 1)] * 2, rng=1)
    >>> round(disc.estimate, 3), disc.standard_error < 2e-5
    (3.142, True)
    """
    n = point_count(n, 1)
    evaluator = Evaluator(f, whole_number("d", d, 1, MAX_DIMENSION), bounds)
    stage = plan(evaluator, n)
    (mean,), (error,), (freedom,), (doubt,) = stage.estimates(evaluator, repetition_keys(key_from(rng), 0, 1))
    if n > 1:
        warn_of(Doubt(doubt), stage.points, evaluator.volume)
    return _estimate(evaluator, mean, error, freedom)


class _Watched(Evaluator):
    """An evaluator that shows every value to some evidence, with one weight."""

    def __init__(self, f: Function, d: int, bounds: ArrayLike | None, weight: float, evidence: Evidence) -> None:
        super().__init__(f, d, bounds)
        self.weight, self.evidence = weight, evidence

    def __call__(self, unit: Floats) -> Floats:
        places = unit[:, 0].copy() if self.d == 1 else None  # f may overwrite its argument
        values = super().__call__(unit)
        self.evidence.add(values[None], values[None], self.weight, places)
        return values


def _estimate(f: Evaluator, mean: float, error: float, degrees_of_freedom: float) -> Estimate:
    from scipy.special import stdtrit

    estimate, error = float(mean) * f.volume, float(error) * f.volume
    reach = float(stdtrit(degrees_of_freedom, 0.975)) * error
    return Estimate(estimate, error, (estimate - reach, estimate + reach), f.evaluations)
