"""The points at which a study evaluates a function: the sampler's design, and the further ones for Sobol' indices.

Design 0 is the sampler's. Design 1 is independent of it. Design 2 + j is design 0 with input j taken from design 1.
These are the matrices A, B and A_B^(j) of Saltelli and others, "Variance based sensitivity analysis of model output"
(2010). Stored results depend on them, so they must never change.
"""

from collections.abc import Iterator

from extgrid.arguments import Floats
from extgrid.catalogue.samplers import SamplerName
from extgrid.store.seeds import keys_of

OWN_DESIGN, SECOND_DESIGN, FIRST_MIXED_DESIGN = 0, 1, 2
NET, INDEPENDENT = SamplerName("", "owen-sobol"), SamplerName("", "iid")
MAX_NET_DIMENSION = 64  # Sobol' points have more dimensions, but stored results depend on this limit.


def second_sampler(sampler: SamplerName, d: int) -> tuple[SamplerName, int]:
    """Return the sampler and the dimension whose last d coordinates are design 1.

    The two designs must be evenly spread as a pair. Two scrambles of one sequence are not, since their leading digits
    determine each other. So Sobol' points use their next d coordinates, and all other samplers get random points.
    """
    return (NET, 2 * d) if sampler.path == NET.path and 2 * d <= MAX_NET_DIMENSION else (INDEPENDENT, d)


class Design:
    """The points of one design in the unit cube, for any repetitions and any range of its n points."""

    def __init__(self, seed: int, sampler: SamplerName, identity: str, d: int, n: int, number: int) -> None:
        self._seed, self._sampler, self._identity = seed, sampler, identity
        self._d, self._n, self._number = d, n, number
        self._own = sampler.build(d, n)
        self.block_size = self._own.block_size

    def blocks(self, repetitions: range, points: range) -> Iterator[tuple[range, Floats]]:
        """Yield the points block by block, each range of them with their coordinates (repetition, point, axis)."""
        keys = keys_of(self._seed, self._sampler, self._d, self._identity, self._n, repetitions)
        for block in self._own.blocks_between(points.start, points.stop, self._n, keys):
            held, points = points[: block.shape[1]], points[block.shape[1] :]
            yield held, block if self._number == OWN_DESIGN else self._mixed(block, repetitions, held)

    def _mixed(self, own: Floats, repetitions: range, points: range) -> Floats:
        sampler, d = second_sampler(self._sampler, self._d)
        identity = self._identity if sampler is NET else f"{self._identity}\nsecond design"
        keys = keys_of(self._seed, self._sampler, self._d, identity, self._n, repetitions)
        axes = range(self._d) if self._number == SECOND_DESIGN else [self._number - FIRST_MIXED_DESIGN]
        mixed, start = own.copy(), 0
        for block in sampler.build(d).blocks_between(points.start, points.stop, self._n, keys):
            mixed[:, start : start + block.shape[1], axes] = block[:, :, -self._d :][:, :, axes]
            start += block.shape[1]
        return mixed
