"""Evenly spread points from an array of weights.

C. Schretter and others, "Van der Corput and golden ratio sequences along the Hilbert space-filling curve" (2016).

The cells are put in the curve's order, and a position in [0, 1] picks one through their cumulative weights. The
fraction of that cell's weight that lies before the position then places the point within the cell, by a small copy of
the curve. So points stay evenly spread when they outnumber the cells.
"""

from __future__ import annotations  # so that help() shows the names of types, and not their expansions

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid import curves
from extgrid.arguments import MAX_DIMENSION, MAX_POINTS, Floats, Seed, box, look_up
from extgrid.chains.weights import real_array, relative_weights
from extgrid.curves.base import in_blocks
from extgrid.curves.ordering import Indices, argsort
from extgrid.kernels.streams import JUST_BELOW_1, fill_uniform, key_from, repetition_keys
from extgrid.sampling.sampler import CurveSampler, point_count, scatter
from extgrid.sampling.sobol import fill_owen_sobol
from extgrid.sequences import METHODS, Strata

POSITION_STEP = 2.0**-52  # The spacing of the positions that a random method can give.
PIECES = 2**32  # A cell's copy of the curve is cut into this many pieces, and a random point is uniform in one.
ROUNDINGS = 4  # A coordinate, or a user's test of it, can be off by at most this many units in the last place.
MAX_MARGIN = 2.0**-10  # At most this fraction of a cell's width is given up to keep points off its faces.


def sample_density(
    density: ArrayLike,
    n: int,
    *,
    bounds: ArrayLike | None = None,
    curve: str = "hilbert",
    method: str = "scrambled-vdc",
    same_units: bool = False,
    rng: Seed = None,
) -> Floats:
    """Return n evenly spread points from a density that is constant on each cell of a grid.

    Parameters
    ----------
    density : array_like
        The weights of the grid's equal cells: finite, nonnegative and not all zero. Axis k of the array is coordinate
        k.
    n : int
        The number of points, from 0 to 2^32.
    bounds : array_like, shape (d, 2), optional
        The box that the cells fill, as one pair (low, high) for each axis, or one pair for all axes. The default is the
        unit cube.
    curve : {"hilbert", "hilbert-skilling", "peano", "lebesgue", "sierpinski"}
        The curve along which the cells are put in order.
    method : {"scrambled-vdc", "stratified", "vdc", "lattice", "midpoint", "kronecker"}
        As in `extgrid.sample`. With the first two, an average over the points is unbiased. With "scrambled-vdc", each
        point is distributed exactly according to the density, and a larger sample begins with the same points.
    same_units : bool
        Whether the axes share a unit of length, as an image's do. Points are then spread evenly by distance in
        the box. Otherwise they are spread in the unit cube and stretched, so that the units do not matter.
    rng : int or numpy.random.Generator, optional
        The seed of a random method. By default each call uses a new random seed.

    Returns
    -------
    ndarray, shape (n, density.ndim)
        Each point lies strictly inside a cell of positive weight.

    Examples
    --------
    >>> import numpy as np
    >>> import extgrid
    >>> points = extgrid.sample_density([[1, 0], [2, 5]], 64, rng=1)
    >>> np.histogramdd(points, bins=2, range=[(0, 1), (0, 1)])[0].tolist()
    [[8.0, 0.0], [16.0, 40.0]]
    """
    weights = real_array("density", density)
    if not 1 <= weights.ndim <= MAX_DIMENSION:
        raise ValueError(f"density must be an array with 1 to {MAX_DIMENSION} axes, not of shape {weights.shape}")
    if not isinstance(same_units, bool | np.bool_):
        raise TypeError(f"same_units must be True or False, not {same_units!r}")
    n, path, sequence = point_count(n), curves.curve(curve, weights.ndim), look_up("method", method, METHODS)
    key = key_from(rng)
    weights = relative_weights("density", weights)
    grid = _Grid(weights.shape, bounds, same_units)
    cells = grid.along(curve, np.flatnonzero(weights))
    edges = np.concatenate([[0], np.cumsum(weights.take(cells))])
    edges /= edges[-1]

    position_key, dither_key, curve_key, slab_key = repetition_keys(key if sequence.random else 0, 0, 4)[:, None]
    line = CurveSampler(curves.curve(curve, 1), sequence, path.base)
    points = np.empty((n, path.d))
    for part in in_blocks(n, path.d):
        block = points[part]
        positions = line.stretch(part.start, part.start + len(block), n, int(position_key[0]), 1)[:, 0]
        chosen, progress, share = _locate(edges, positions)
        if sequence.random:
            progress += _dither(len(block), part.start, dither_key) / share
            pieces = (progress.clip(0, JUST_BELOW_1) * PIECES).astype(np.uint64)
            scatter(path, Strata(pieces[None], PIECES, curve_key, part.start), block[None])
        else:
            block[:] = path(progress)
        _deal_to_slabs(block, grid.slabs, part.start, slab_key)
        block[:] = grid.coordinates(cells[chosen], block)
    return points


class _Grid:
    """Equal cells that fill a box. A cell is known by its index in the flattened array."""

    def __init__(self, shape: tuple[int, ...], bounds: ArrayLike | None, same_units: bool) -> None:
        self._shape = np.array(shape)
        self._low, high = _corners((0, 1) if bounds is None else bounds, len(shape))
        with np.errstate(over="ignore", divide="ignore", under="ignore"):
            sides = high - self._low
            self._widths = sides / self._shape
            self._margins = ROUNDINGS * np.spacing(np.abs([self._low, high, sides]).max(axis=0)) / self._widths
        for axis in np.flatnonzero(~(self._margins <= MAX_MARGIN)):
            raise ValueError(
                f"float64 cannot resolve {shape[axis]} cells between the bounds {self._low[axis]} and {high[axis]} "
                f"of axis {axis}; shift or rescale that axis"
            )
        # A cell's sides, in the cube that the curve fills.
        self._sides = (sides / sides.max() if same_units else 1) / self._shape
        self.slabs = np.floor(1 / np.maximum(self._sides.min() / self._sides, 1 / MAX_POINTS))

    def along(self, curve: str, cells: Indices) -> Indices:
        """Sort cells by their centres. An axis of one cell is left out, so that a row is walked from end to end."""
        axes = np.flatnonzero(self._shape > 1)
        if len(axes) <= 1:
            return cells
        centres = np.empty((len(cells), len(axes)))
        for part in in_blocks(len(cells), len(self._shape)):
            indices = np.unravel_index(cells[part], self._shape)
            for column, axis in enumerate(axes):
                centres[part, column] = (indices[axis] + 0.5) * self._sides[axis]
        return cells[argsort(centres, curve=curve, bounds=[(0, 1)] * len(axes))]

    def coordinates(self, cells: Indices, inside: Floats) -> Floats:
        """Map points of the unit cube into cells, far enough from the faces that rounding leaves them there."""
        corners = np.column_stack(np.unravel_index(cells, self._shape))
        return self._low + (corners + inside.clip(self._margins, 1 - self._margins)) * self._widths


def _corners(bounds: ArrayLike, d: int) -> tuple[Floats, Floats]:
    limits = real_array("bounds", bounds)
    return box(np.tile(limits, (d, 1)) if limits.shape == (2,) else limits, d)


def _locate(edges: Floats, positions: Floats) -> tuple[Indices, Floats, Floats]:
    """Return which interval between `edges` contains each position, how far through it that is, and its length."""
    positions = np.minimum(positions, JUST_BELOW_1)
    rising = np.argsort(positions)  # searching in this order keeps the edges in cache
    chosen = np.empty_like(rising)
    chosen[rising] = np.searchsorted(edges, positions[rising], side="right") - 1
    begin = edges[chosen]
    share = edges[chosen + 1] - begin
    return chosen, (positions - begin) / share, share


def _dither(count: int, start: int, key: NDArray[np.uint64]) -> Floats:
    """Return the random low digits that a float64 position lacks once it has chosen among millions of cells."""
    uniform = np.empty((1, count, 1))
    fill_uniform(uniform, key, start)
    return (uniform.reshape(-1) - 0.5) * POSITION_STEP


def _deal_to_slabs(inside: Floats, slabs: Floats, start: int, key: NDArray[np.uint64]) -> None:
    """Cut a long cell into nearly cubic slabs, and move each point into one of them.

    The order of the cells cannot spread points along a cell's long axes, so further coordinates of a Sobol'
    sequence do. Its first coordinate is skipped, because it is the van der Corput sequence, which may have chosen the
    cell.
    """
    long_axes = np.flatnonzero(slabs > 1)
    if len(long_axes):
        sobol = np.empty((len(inside), 1 + len(long_axes)))
        fill_owen_sobol(sobol[None], key, start)
        counts = slabs[long_axes]
        inside[:, long_axes] = (np.floor(sobol[:, 1:] * counts) + inside[:, long_axes]) / counts
