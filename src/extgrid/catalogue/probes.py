"""Probes: fixed inputs whose answers show whether the package's code still computes the same numbers.

Raw files store fingerprints of the answers, and stay valid for as long as the current code gives the same ones. So
these probes are part of the stored format: changing one would discard every user's results.
"""

import functools
import hashlib
import math
from collections.abc import Callable, Iterable
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid.arguments import Floats, Words
from extgrid.quadrature.domains import bounded_by
from extgrid.quadrature.evaluation import Function
from extgrid.sampling.sampler import IndexedSampler, Sampler

STRETCH = 16  # points taken at each place in a design
PLACES = (0.0, 0.1372, 0.4142, 0.618, 0.8415, 1.0)  # where stretches start, as fractions of a design's length
FIRST_POINTS = 256  # taken in place of stretches from a sampler that cannot skip ahead
KEPT_BITS = 36  # kept of a number whose last bits depend on the processor
BISECTIONS = 60


def fingerprint(answers: Iterable[ArrayLike]) -> str:
    digest = hashlib.sha256()
    for answer in answers:
        digest.update((np.asarray(answer, "<f8") + 0.0).tobytes())  # adding zero makes −0 and 0 alike
    return digest.hexdigest()[:12]


def rounded(values: ArrayLike) -> Floats:
    """Drop the bits in which exp, cos and matrix products differ between processors."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.rint(mantissa * 2.0**KEPT_BITS), exponent - KEPT_BITS)


def uniform(shape: tuple[int, ...], seed: int) -> Floats:
    """Return random numbers that do not depend on the package's code. NumPy guarantees that this stream is stable."""
    return ((np.random.PCG64(seed).random_raw(shape) >> 12) + 0.5) * 2.0**-52


# Probes of samplers


def stretches_of(sampler: Sampler, n: int, keys: Words) -> list[Floats]:
    """Return short stretches from all over each key's design of n points; or its start, if the sampler cannot skip."""
    if not isinstance(sampler, IndexedSampler):
        size = min(n, FIRST_POINTS)
        return [] if sampler.refusal(size) else [sampler.sample(size, int(key)) for key in keys]
    count = min(n, STRETCH)
    starts = sorted({int(place * (n - count)) for place in PLACES})
    stretches = np.empty((len(starts), len(keys), count, sampler.d))
    for start, stretch in zip(starts, stretches, strict=True):
        sampler.fill(stretch, start, n, keys)
    return list(stretches)


def checksum(x: Floats) -> Floats:
    """An integrand that depends on every bit of a point. Its values are whole, so their sum is exact in any order."""
    odd_factors = np.arange(1, 2 * x.shape[1], 2, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return ((np.ascontiguousarray(x).view(np.uint64) * odd_factors).sum(axis=1) >> 48).astype(float)


class Step:
    """A checksum that is zero on one side of a slanted plane, and can say which boxes that plane passes through."""

    def __call__(self, x: Floats) -> Floats:
        return checksum(x) * (_height(x) > 0.45)

    def meets_boundary(self, low: Floats, high: Floats) -> NDArray[np.bool_]:
        return (_height(low) < 0.45) & (_height(high) > 0.45)


def _height(x: Floats) -> Floats:
    """Return a weighted mean of the coordinates. `cumsum` adds them in the same order on every processor."""
    d = x.shape[1]
    return np.cumsum(x * np.arange(d, 2 * d), axis=1)[:, -1] / (d * (3 * d - 1) / 2)


def _bowl(x: Floats) -> Floats:
    return _height((x - 0.41) * (x - 0.41))


# For a method that looks at its integrand: a smooth peak, a kink, a curved jump and a jump along an axis.
SHAPES: tuple[Function, ...] = (
    lambda x: 1 / (1 + 50 * _bowl(x)),
    lambda x: np.abs(_height(x) - 0.45),
    lambda x: _bowl(x) < 0.07,
    lambda x: (x[:, 0] < 0.37) * (1 + _height(x)),
)


def usual_and_rare(x: Floats) -> Floats:
    """A function of normal inputs with two outputs: an ordinary one, and the indicator of a rare event."""
    return np.stack([np.abs(x[:, 0] - x[:, 1]), x[:, 0] + x[:, 1] > 4.5], axis=1)


# Probes of integrands


@functools.cache
def placed_points() -> list[Floats]:
    """Return where some bounds and distributions map fixed points of the cube, and the weights of those points."""
    from extgrid.quadrature.domains.distributions import Independent, Normal

    marginal = SimpleNamespace(ppf=lambda p: p, isf=lambda p: 2 - p)
    bounds: list[ArrayLike] = [[(-1, 2), (5, 3), (0, 1)], [(1, math.inf), (-math.inf, math.inf), (-math.inf, 0)]]
    domains = [*(bounded_by(pairs, 3) for pairs in bounds), Independent([marginal] * 3)]
    domains.append(Normal(np.ones(3), np.diag([1.0, 3.0, 2.0])))
    placed = [part for domain in domains for part in domain.place(uniform((8, 3), seed=6))]
    return [rounded(part) for part in placed if part is not None]


def scattered_points(d: int) -> Floats:
    """Return uniform points, and others pulled toward the centre and corners, which the first miss in high d."""
    count = min(512, 2**15 // d)  # fewer beyond 64 dimensions, to bound the memory
    points, pulls = uniform((4, count, d), seed=1), uniform((count, 1), seed=2)
    drawn = [target + (group - target) * pulls * pulls for target, group in zip((0, 0.5, 1), points, strict=False)]
    return np.concatenate([*drawn, points[-1]])


def edge_of_support(f: Callable[[Floats], NDArray], points: Floats) -> Floats:
    """Find points on the edge of f's support by bisection. They reveal a shift of a jump that fixed points miss."""
    nonzero = f(points) != 0
    count = min(int(nonzero.sum()), int((~nonzero).sum()), 32)
    inside, outside = points[nonzero][:count], points[~nonzero][:count]
    for _ in range(BISECTIONS if count else 0):
        middle = (inside + outside) / 2
        within = (f(middle) != 0)[:, None]
        inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
    return inside


def totals(values: Floats) -> Floats:
    """Reduce many values to two randomly weighted sums: one of each sign, so that nothing cancels."""
    weighted = values * uniform(values.shape, seed=3)
    return np.array([np.maximum(weighted, 0).sum(), np.minimum(weighted, 0).sum()])
