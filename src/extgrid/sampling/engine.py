"""Extensible grids behind SciPy's interface for quasi-Monte Carlo engines."""

from __future__ import annotations  # so that help() shows the names of types, and not their expansions

from typing import Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import qmc

from extgrid.arguments import MAX_POINTS, Floats, Seed, whole_number
from extgrid.kernels.streams import JUST_BELOW_1, key_from
from extgrid.sampling import make_sampler
from extgrid.sampling.sampler import CurveSampler, thread_count

FIRST_BATCH = 8  # The number of points that the first small draw generates.
MOST_AHEAD = 2**13  # At most this many coordinates are generated in advance.


class CurveEngine(qmc.QMCEngine):
    """The van der Corput sequence along a space-filling curve, as a `scipy.stats.qmc.QMCEngine`.

    Any number of points may be drawn, up to 2^32 in all, and they are the same however the draws are split.
    They are also those of `extgrid.sample` with the same arguments, except that SciPy's engines stay below 1:
    where the unscrambled curve has a coordinate of exactly 1, the engine gives the float just under it.

    Parameters
    ----------
    d : int
        The dimension, from 1 to 64, or to 16 for the Sierpinski curve.
    curve : {"hilbert", "hilbert-skilling", "peano", "lebesgue", "sierpinski"}
        The curve that maps the sequence into the cube.
    base : int, optional
        The base of the sequence. The default is the curve's base: 3 for Peano, and otherwise 2.
    scramble : bool
        Whether to apply nested uniform scrambling. Without it the points are corners of a coarse grid, the first
        being the origin, and many lie on the faces of the cube. Do not pass those through an inverse distribution
        function: with `scipy.stats.qmc.MultivariateNormalQMC` they give far too wide a spread.
    optimization : {None, "random-cd", "lloyd"}
        SciPy's optimization, which is applied to each draw as a whole. The points then depend on how the draws are
        split.
    rng : int or numpy.random.Generator, optional
        The seed of the scrambling. An integer gives the same points in every release.
    seed : int or numpy.random.Generator, optional
        SciPy's older name for `rng`, through which `scipy.integrate.qmc_quad` rebuilds an engine.

    Examples
    --------
    >>> import extgrid
    >>> engine = extgrid.CurveEngine(3, rng=7)
    >>> points = engine.random(10)
    >>> bool((engine.reset().fast_forward(6).random(4) == points[6:]).all())
    True
    """

    num_generated: int
    # Points generated in advance, and the index of the first. The class defaults serve engines pickled without them.
    _ahead, _first_ahead = np.empty((0, 0)), 0

    def __init__(
        self,
        d: int,
        *,
        curve: str = "hilbert",
        base: int | None = None,
        scramble: bool = True,
        optimization: Literal["random-cd", "lloyd"] | None = None,
        rng: Seed = None,
        seed: Seed = None,
    ) -> None:
        if rng is not None and seed is not None:
            raise TypeError("seed is another name for rng; pass only one of them")
        if not isinstance(scramble, bool | np.bool_):
            raise TypeError(f"scramble must be True or False, not {scramble!r}")
        method = "scrambled-vdc" if scramble else "vdc"
        self._sampler = cast(CurveSampler, make_sampler(MAX_POINTS, d, curve, method, base))
        self._key = key_from(seed if rng is None else rng)
        self.curve, self.base, self.scramble = curve, self._sampler.base, bool(scramble)
        # What qmc_quad passes to the constructor, beside a seed spawned from self.rng, for each further estimate.
        self._init_quad = {"d": d, "curve": curve, "base": base, "scramble": True, "optimization": optimization}
        super().__init__(d=self._sampler.d, optimization=optimization, rng=self._key)

    def random(self, n: int = 1, *, workers: int = 1) -> Floats:
        """Return the next n points, using `workers` threads (−1 for all processors)."""
        first = self.num_generated - self._first_ahead
        if type(n) is int and workers == 1 and 0 <= first < first + n <= len(self._ahead) and not self._optimization:
            self.num_generated += n
            return self._ahead[first : first + n].copy()
        return super().random(self._available(n), workers=workers)

    def _random(self, n: int = 1, *, workers: int = 1) -> Floats:
        """A call of the kernels costs as much as a thousand points, so a small draw makes the next ones too."""
        start, threads, batch = self.num_generated, thread_count(workers), self._batch_size()
        if n >= batch:
            return self._stretch(start, start + n, threads)
        self._ahead, self._first_ahead = self._stretch(start, min(start + batch, MAX_POINTS), 1), start
        return self._ahead[:n].copy()

    def _batch_size(self) -> int:
        """Return how many points to generate. It doubles over consecutive draws, and is small after a skip."""
        follows_on = 0 <= self.num_generated - self._first_ahead <= len(self._ahead)
        return min(max(2 * len(self._ahead), FIRST_BATCH), MOST_AHEAD // self.d) if follows_on else FIRST_BATCH

    def _stretch(self, start: int, stop: int, threads: int) -> Floats:
        points = self._sampler.stretch(start, stop, MAX_POINTS, self._key, threads)
        return points if self.scramble else np.minimum(points, JUST_BELOW_1, out=points)

    def integers(
        self,
        l_bounds: ArrayLike,
        *,
        u_bounds: ArrayLike | None = None,
        n: int = 1,
        endpoint: bool = False,
        workers: int = 1,
    ) -> NDArray[np.int64]:
        """Return the next n points as integers, as `scipy.stats.qmc.QMCEngine.integers` does."""
        drawn = super().integers(l_bounds, u_bounds=u_bounds, n=n, endpoint=endpoint, workers=workers)
        # Shifted to the lower bound, a coordinate just under 1 can round up to the upper one.
        upper = np.asarray(l_bounds if u_bounds is None else u_bounds).astype(np.int64)
        return np.minimum(drawn, upper if endpoint else upper - 1)

    def fast_forward(self, n: int) -> Self:
        """Skip n points, in constant time."""
        self.num_generated += self._available(n)
        return self

    def _available(self, n: int) -> int:
        n = whole_number("n", n, 0)
        if self.num_generated + n > MAX_POINTS:
            raise ValueError(
                f"an engine has 2^32 points and {self.num_generated} are used, so {n} more are too many; "
                "call reset(), or start an engine with another rng"
            )
        return n
