"""Points of the unit cube: sequences mapped by curves, the baseline samplers, and the SciPy engine."""

from __future__ import annotations  # so that help() shows the names of types, and not their expansions

from extgrid import curves
from extgrid.arguments import Floats, Seed, look_up, whole_number
from extgrid.kernels.streams import key_from
from extgrid.sampling.baselines import BASELINES
from extgrid.sampling.sampler import CurveSampler, Sampler, curve_to_sample, point_count, thread_count
from extgrid.sequences import MAX_BASE, METHODS

__all__ = ["BASELINES", "Sampler", "make_sampler", "sample"]


def make_sampler(n: int, d: int, curve: str, method: str, base: int | None) -> Sampler:
    """Check a choice of sampler, and that it has a design of n points, and return it."""
    kind = look_up("curve", curve, curves.CURVES)
    look_up("method", method, METHODS | BASELINES)
    base = kind.base if base is None else whole_number("base", base, 2, MAX_BASE)
    if base != kind.base and not (method in METHODS and METHODS[method].has_base):
        raise ValueError(f"the method {method!r} has no base; leave it out, or use 'vdc' or 'scrambled-vdc'")
    sampler: Sampler
    if method in BASELINES:
        sampler = BASELINES[method](d)
    else:
        sampler = CurveSampler(curve_to_sample(kind, d), METHODS[method], base)
    if refusal := sampler.refusal(n):
        raise ValueError(refusal)
    return sampler


def sample(
    n: int,
    d: int,
    *,
    curve: str = "hilbert",
    method: str = "scrambled-vdc",
    base: int | None = None,
    rng: Seed = None,
    workers: int = 1,
) -> Floats:
    """Return n evenly spread points of the d-dimensional unit cube.

    Parameters
    ----------
    n : int
        The number of points, from 0 to 2^32, or to 2^20 for the rank-1 lattices.
    d : int
        The dimension: from 1 to 4096 for a method that uses no curve, to 64 with a curve, and to 16 with the Sierpinski
        curve.
    curve : {"hilbert", "hilbert-skilling", "peano", "lebesgue", "sierpinski"}
        The curve that maps positions in [0, 1] into the cube.
    method : {"scrambled-vdc", "stratified", "vdc", "lattice", "midpoint", "kronecker"}
        How positions along the curve are chosen. The first two are random: each point lies strictly inside
        the cube, and an average over them is unbiased. The others give the curve's exact points, which can
        lie on its faces. For comparison there are also "iid", "sobol" (SciPy's), "owen-sobol" and "halton"
        (both with nested scrambling), "shifted-sobol", "rank1-lattice" and "rank1-lattice-tent" (each with a random
        shift), "latin-hypercube" and "jittered-grid", which use no curve.
    base : int, optional
        The base of "vdc" and "scrambled-vdc". The default is the curve's base: 3 for Peano, and otherwise 2.
    rng : int or numpy.random.Generator, optional
        The seed. Except for "sobol" and "latin-hypercube", an integer gives the same points in every release.
    workers : int
        The number of threads, or −1 for one on each processor. The points do not depend on it.

    Returns
    -------
    ndarray, shape (n, d)
        One point in each row.

    Examples
    --------
    Sixteen points put one in each cell of a 4 × 4 grid, and a larger sample begins with the same points.

    >>> import extgrid
    >>> points = extgrid.sample(16, 2, rng=1)
    >>> len({(int(4 * x), int(4 * y)) for x, y in points})
    16
    >>> bool((extgrid.sample(1000, 2, rng=1)[:16] == points).all())
    True
    """
    n = point_count(n)
    return make_sampler(n, d, curve, method, base).sample(n, key_from(rng), thread_count(workers))
