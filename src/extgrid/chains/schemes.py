"""The two ways to advance the particles by one step: how ancestors are chosen, and which uniform numbers move them."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from extgrid import curves
from extgrid.arguments import MAX_DIMENSION, Floats, look_up, whole_number
from extgrid.chains.resampling import invert, stratified_ancestors, uniform_points
from extgrid.curves.ordering import Indices, argsort
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import repetition_keys, u64, word
from extgrid.sampling.sobol import fill_owen_sobol

Coordinates = Callable[[], NDArray]  # It computes what the particles are sorted by, if a scheme sorts them.


class Scheme(ABC):
    """The source of all randomness in one run of n particles. Each request has a separate random stream."""

    max_uniforms: int | None = None

    def __init__(self, n: int, uniforms: int, curve: str, key: int) -> None:
        self.n, self.uniforms = n, whole_number("uniforms", uniforms, 1, self.max_uniforms)
        self.curve = look_up("curve", curve, curves.CURVES)
        self._key, self._requests = key, 0

    @abstractmethod
    def draw(self) -> Floats:
        """Return a row of uniform numbers for each particle, in the order of `ancestors`."""

    @abstractmethod
    def ancestors(self, coordinates: Coordinates, weights: Floats | None) -> Indices:
        """Return the ancestor of each new particle. Without weights, each particle has exactly one offspring."""

    def survivors(self, coordinates: Coordinates, log_weights: Floats) -> tuple[Indices, Floats]:
        """Give each particle one offspring, without resampling. Return the ancestors and their log-weights.

        A state with a weight of zero may be one that the model cannot move. A weightless copy of another replaces it.
        """
        sources = np.where(log_weights > -np.inf, np.arange(self.n), log_weights.argmax())
        order = self.ancestors(lambda: coordinates().take(sources, axis=0), None)
        return sources.take(order), log_weights.take(order)

    def _fresh_key(self) -> int:
        self._requests += 1
        return int(repetition_keys(self._key, self._requests, self._requests + 1)[0])


class QuasiMonteCarlo(Scheme):
    """Sequential quasi-Monte Carlo (Gerber and Chopin, 2015), and array-RQMC (L'Ecuyer, Lécot and Tuffin, 2008).

    A step needs evenly spread points in 1 + `uniforms` dimensions, sorted by the first coordinate, which picks
    the ancestor. Here row i has that coordinate in [i/n, (i + 1)/n), and the rest are the first n points of a
    scrambled Sobol' sequence, in a nested random order. That is a scrambled net when n is a power of two, is
    stratified at every n, and needs no sorting.
    """

    max_uniforms = MAX_DIMENSION

    def draw(self) -> Floats:
        u = np.empty((self.n, self.uniforms))
        fill_owen_sobol(u[None], np.array([self._fresh_key()], np.uint64), 0)
        return u.take(nested_shuffle(self.n, u64(self._fresh_key())), axis=0)

    def ancestors(self, coordinates: Coordinates, weights: Floats | None) -> Indices:
        points = coordinates()
        if points.shape[1] > self.curve.max_dimension:
            raise ValueError(
                f"the {self.curve.name} curve sorts at most {self.curve.max_dimension} coordinates, "
                f"not {points.shape[1]}. Pass a key that returns fewer, or method='mc'"
            )
        if weights is None:
            return argsort(points, curve=self.curve.name)
        return stratified_ancestors(points, weights, self.n, self.curve.name, self._fresh_key())


class MonteCarlo(Scheme):
    """Independent numbers, and systematic resampling."""

    def draw(self) -> Floats:
        return uniform_points(self.n, self.uniforms, self._fresh_key())

    def ancestors(self, coordinates: Coordinates, weights: Floats | None) -> Indices:
        if weights is None:
            return np.arange(self.n)
        return invert(weights, np.full(self.n, uniform_points(1, 1, self._fresh_key()).item()))


SCHEMES: dict[str, type[Scheme]] = {"sqmc": QuasiMonteCarlo, "mc": MonteCarlo}


@kernel
def nested_shuffle(n: int, key: np.uint64) -> Indices:
    """Return 0 … n − 1 with the two halves swapped or not at random, then the halves of each half, and so on.

    This is the scrambling of a net's first coordinate. Without it, odd and even rows would take opposite halves
    of the second coordinate all along the curve, and their small errors would add up instead of cancelling.
    """
    size = 1
    while size < n:
        size *= 2
    order, blocks = np.zeros(size, np.intp), 1
    while blocks < size:
        for block in range(blocks - 1, -1, -1):
            first = 2 * order[block] + np.intp(word(key, blocks + block) >> u64(63))
            order[2 * block], order[2 * block + 1] = first, first ^ 1
        blocks *= 2
    kept = 0
    for number in order:
        order[kept] = number
        kept += int(number < n)
    return order[:n]
