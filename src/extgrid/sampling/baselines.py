"""The samplers that extensible grids are compared with. They use no curve."""

from collections.abc import Iterator

import numpy as np

from extgrid.arguments import MAX_DIMENSION, MAX_DIMENSION_WITHOUT_CURVE, Floats, Words, whole_number
from extgrid.kernels.digits import split
from extgrid.kernels.streams import JUST_BELOW_1, fill_uniform, jitter
from extgrid.sampling.halton import fill_halton
from extgrid.sampling.sampler import IndexedSampler, Sampler
from extgrid.sampling.shifted import LATTICE_BITS, fill_lattice, fill_shifted_sobol
from extgrid.sampling.sobol import fill_owen_sobol


class Baseline(Sampler):
    def __init__(self, d: int) -> None:
        self.d = whole_number("d", d, 1, MAX_DIMENSION_WITHOUT_CURVE)


class Independent(Baseline, IndexedSampler):
    """Independent uniform points, as in plain Monte Carlo."""

    extensible = True

    def fill(self, out: Floats, start: int, n: int, keys: Words) -> None:
        fill_uniform(out, keys, start)


class JitteredGrid(Baseline, IndexedSampler):
    """One uniform point in each cell of a regular grid, which exists only for n = m^d."""

    def side(self, n: int) -> int:
        return round(n ** (1 / self.d))

    def refusal(self, n: int) -> str | None:
        m = self.side(n)
        if m**self.d == n:
            return None
        m -= m**self.d > n
        if self.d > MAX_DIMENSION:
            return f"a jittered grid needs n = m^{self.d}, so n can only be 1, not {n}; use the method 'owen-sobol'"
        return (
            f"a jittered grid needs n = m^{self.d}, such as {m**self.d} or {(m + 1) ** self.d}, not {n}; "
            "the method 'stratified' has the same rate at any n"
        )

    def fill(self, out: Floats, start: int, n: int, keys: Words) -> None:
        m = self.side(n)
        cells = split(np.arange(start, start + out.shape[1], dtype=np.uint64), [m] * self.d).T.ravel()
        jitter(np.tile(cells, (len(keys), 1)), 1 / m, keys, start * self.d, out.reshape(len(keys), -1))


class Sobol(Baseline):
    """SciPy's scrambled Sobol' points, moved to the centres of their 2^−32 cells so that none lies on a face."""

    extensible = True

    def blocks(self, n: int, keys: Words) -> Iterator[Floats]:
        from scipy.stats import qmc

        engines = [qmc.Sobol(self.d, bits=32, rng=int(key)) for key in keys]
        for start in range(0, n, self.block_size):
            count = min(self.block_size, n - start)
            drawn = 1 << (count - 1).bit_length()  # SciPy warns about any other number
            yield np.stack([engine.random(drawn)[:count] for engine in engines]) + 2.0**-33


class OwenSobol(Baseline, IndexedSampler):
    """Sobol' points with nested uniform scrambling. SciPy's have the same variance, but rare seeds dominate it."""

    extensible = True

    def fill(self, out: Floats, start: int, n: int, keys: Words) -> None:
        fill_owen_sobol(out, keys, start)


class ShiftedSobol(Baseline, IndexedSampler):
    """Sobol' points with a random digital shift."""

    extensible = True

    def fill(self, out: Floats, start: int, n: int, keys: Words) -> None:
        fill_shifted_sobol(out, keys, start)


class Rank1Lattice(Baseline, IndexedSampler):
    """An extensible rank-1 lattice with a random shift modulo 1."""

    extensible = True
    with_tent = False

    def refusal(self, n: int) -> str | None:
        if n <= 2**LATTICE_BITS:
            return None
        return (
            f"the rank-1 lattice is built for at most 2^{LATTICE_BITS} points, not {n}; "
            "use more repetitions, or the method 'owen-sobol'"
        )

    def fill(self, out: Floats, start: int, n: int, keys: Words) -> None:
        fill_lattice(out, keys, start, self.with_tent)


class TentLattice(Rank1Lattice):
    """The rank-1 lattice, folded by the tent transform, which makes a smooth integrand periodic."""

    with_tent = True


class Halton(Baseline, IndexedSampler):
    """Halton's points with nested scrambling."""

    extensible = True

    def fill(self, out: Floats, start: int, n: int, keys: Words) -> None:
        fill_halton(out, keys, start)


class LatinHypercube(Baseline):
    """SciPy's Latin hypercube. A whole design is kept in memory, so its size is limited."""

    MAX_COORDINATES = 2**26

    def refusal(self, n: int) -> str | None:
        if n * self.d <= self.MAX_COORDINATES:
            return None
        return f"a Latin hypercube is held in memory, so n × d can be at most 2^26, not {n} × {self.d}"

    def blocks(self, n: int, keys: Words) -> Iterator[Floats]:
        from scipy.stats import qmc

        designs = [qmc.LatinHypercube(self.d, rng=int(key)).random(n) for key in keys]
        for start in range(0, n, self.block_size):
            block = np.stack([design[start : start + self.block_size] for design in designs])
            yield np.minimum(block, JUST_BELOW_1)


BASELINES: dict[str, type[Baseline]] = {
    "iid": Independent,
    "sobol": Sobol,
    "latin-hypercube": LatinHypercube,
    "jittered-grid": JitteredGrid,
    "owen-sobol": OwenSobol,
    "halton": Halton,
    "shifted-sobol": ShiftedSobol,
    "rank1-lattice": Rank1Lattice,
    "rank1-lattice-tent": TentLattice,
}
