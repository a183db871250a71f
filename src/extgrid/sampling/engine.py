"""Extensible grids behind SciPy's interface for quasi-Monte Carlo engines."""

from typing import Self, cast

import numpy as np
from scipy.stats import qmc

from extgrid.arguments import MAX_POINTS, Floats, Seed, whole_number
from extgrid.kernels.streams import key_from
from extgrid.sampling import make_sampler
from extgrid.sampling.sampler import CurveSampler, thread_count


class CurveEngine(qmc.QMCEngine):
    """The van der Corput sequence along a space-filling curve, as a `scipy.stats.qmc.QMCEngine`.

    Any number of points may be drawn, up to 2^32 in all, and they are the same however the draws are split.
    They are also those of `extgrid.sample` with the same arguments.

    Parameters
    ----------
    d : int
    curve : {"hilbert", "hilbert-skilling", "peano", "lebesgue", "sierpinski"}
    base : int, optional
        By default the curve's own: 3 for Peano, else 2.
    scramble : bool
        Whether to apply nested uniform scrambling. Without it the first point is the origin.
    rng : int or numpy.random.Generator, optional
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

    def __init__(
        self,
        d: int,
        *,
        curve: str = "hilbert",
        base: int | None = None,
        scramble: bool = True,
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
        self._init_quad = {"d": d, "curve": curve, "base": base, "scramble": True}
        super().__init__(d=self._sampler.d, rng=self._key)

    def random(self, n: int = 1, *, workers: int = 1) -> Floats:
        """Return the next n points, using `workers` threads (−1 for all processors)."""
        return super().random(self._available(n), workers=workers)

    def _random(self, n: int = 1, *, workers: int = 1) -> Floats:
        start = self.num_generated
        return self._sampler.stretch(start, start + n, MAX_POINTS, self._key, thread_count(workers))

    def fast_forward(self, n: int) -> Self:
        """Skip n points, in no time."""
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
