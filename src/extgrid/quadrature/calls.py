"""Calling a user's function: on whole batches or point by point, here or in other processes."""

import functools
import math
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid.arguments import Floats
from extgrid.quadrature.outputs import Outputs, numbers_from, wrong_shape
from extgrid.quadrature.precision import relative_precisions

Function = Callable[[Floats], ArrayLike]

ALIGNMENT = 16  # rows. Matrix products round alike in pieces that begin at multiples of this
# What Python and NumPy say when code that expects one point is given many.
_ONE_POINT = re.compile("converted to Python scalars|truth value of an array|values to unpack|out of bounds for axis 0")


class Piece(NamedTuple):
    """Some points, with the caller's choice of which floating-point faults to report."""

    points: Floats
    faults: Any


class Task(NamedTuple):
    """f, ready for pieces. It can be sent to another process if f can."""

    f: Function
    vectorized: bool

    def __call__(self, piece: Piece) -> Any:
        with np.errstate(**piece.faults):
            return self.f(piece.points) if self.vectorized else [self.f(point) for point in piece.points]


Mapper = Callable[[list[Piece]], Iterable[Any]]


class Caller:
    """f on batches of points. It checks every result, and counts the evaluations."""

    def __init__(self, f: Function, d: int, vectorized: bool = True) -> None:
        if not callable(f):
            raise TypeError(f"f must be a function from an (m, d) array to m values, not {f!r}")
        if not isinstance(vectorized, bool | np.bool_):
            raise TypeError(f"vectorized must be True or False, not {vectorized!r}")
        self.task, self.d, self.evaluations = Task(f, bool(vectorized)), d, 0
        self.outputs: Outputs | None = None  # until the first call
        self.precisions = np.empty(0)  # The first batch shows how coarsely each column is rounded.
        # `workers` and `progress` change these.
        self.map: Mapper = functools.partial(map, self.task)
        self.pieces, self.largest_piece = 1, math.inf
        self.on_progress: Callable[[int], object] = lambda _count: None

    def __call__(self, points: Floats) -> Floats:
        """Return the values (point, column). f may overwrite its argument."""
        spare = points[:2].copy() if self.outputs is None else points
        parts = self._evaluate(self._cut(points))
        if self.outputs is None:
            self._refuse_transposed(parts, spare)
            self.outputs = Outputs.of(parts[0] + 0j if any(map(np.iscomplexobj, parts)) else parts[0])
        columns = [self.outputs.flatten(part) for part in parts]
        values = columns[0] if len(columns) == 1 else np.concatenate(columns)
        if not len(self.precisions):
            self.precisions = relative_precisions(values)
        return values

    def _cut(self, points: Floats) -> list[Floats]:
        size = max(int(min(math.ceil(len(points) / self.pieces), self.largest_piece)), 1)
        if self.task.vectorized:
            size = ALIGNMENT * math.ceil(size / ALIGNMENT)
        pieces = [points[start : start + size] for start in range(0, len(points), size)]
        if self.outputs is None and self.task.vectorized and len(pieces[0]) == self.d > 1:
            # On a square batch, taking rows for columns would give the right shape.
            pieces[:1] = np.split(pieces[0], [self.d - 1])
        return pieces

    def _evaluate(self, pieces: list[Floats]) -> list[NDArray]:
        firsts = [points[0].tolist() for points in pieces]
        parts: list[NDArray] = []
        try:
            results = self.map([Piece(points, np.geterr()) for points in pieces])
            for points, first, result in zip(pieces, firsts, results, strict=True):
                parts.append(self._checked(result, len(points), first, is_first=self.outputs is None and not parts))
                self.evaluations += len(points)
                self.on_progress(len(points))
        except (TypeError, ValueError, IndexError) as error:
            if self._suggests_one_point(error):
                advice = "f was given many points, one a row. If it is written for one point, pass vectorized=False"
                raise (TypeError if isinstance(error, TypeError) else ValueError)(f"{error}: {advice}") from error
            raise
        return parts

    def _suggests_one_point(self, error: Exception) -> bool:
        return self.outputs is None and self.task.vectorized and bool(_ONE_POINT.search(str(error)))

    def _checked(self, result: Any, m: int, first: list[float], is_first: bool) -> NDArray:
        if not self.task.vectorized and any(value is None for value in result):
            result = None
        values = numbers_from(result, first)
        if m == 1 and not is_first and values.shape == (self.outputs or Outputs()).shape:
            values = values[None]  # SciPy's densities, among others, drop the axis of a lone point
        if values.shape[:1] != (m,):
            raise wrong_shape(values.shape, m, self.d, first)
        return values[:, 0] if self.d == 1 and values.shape == (m, 1) else values  # as np.exp gives on a line

    def _refuse_transposed(self, parts: list[NDArray], spare: Floats) -> None:
        """With as many outputs as points, only a batch of another size shows which axis is which."""
        m = len(parts[0])
        if self.task.vectorized and m > 1 and all(part.ndim > 1 and len(part) == part.shape[-1] for part in parts):
            self._evaluate([np.resize(spare, (3 if m == 2 else 2, self.d))])
