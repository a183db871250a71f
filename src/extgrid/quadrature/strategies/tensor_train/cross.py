"""Cross approximation: choosing the few points whose leading and trailing coordinates stand for all the others.

Split the axes into the first k and the rest. Then f is a matrix, called an unfolding, with a row for each value of
the first coordinates and a column for each value of the rest. If it has rank r, then r rows and r columns determine
it. They are found by Gaussian elimination among the rows and columns of a small pool of points (Bebendorf, 2000).
"""

from collections.abc import Callable, Sequence

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import ratios

Function = Callable[[Floats], Floats]

SINGULAR = 2.0**-52  # A matrix of f's values is taken to have no singular value below this fraction of its largest.


def spliced(rows: Floats, columns: Floats, split: int) -> Floats:
    """Return every point that begins as one of the `rows` and ends, from axis `split` on, as one of the `columns`."""
    d = rows.shape[1]
    return np.where(np.arange(d) < split, rows[:, None], columns[None]).reshape(-1, d)


def fibres(anchors: Floats, axis: int, nodes: Floats) -> Floats:
    """Return the points at some nodes of the lines along an axis through each anchor, in the order (node, anchor)."""
    points = np.repeat(anchors[None], len(nodes), axis=0)
    points[:, :, axis] = nodes[:, None]
    return points.reshape(-1, anchors.shape[1])


def in_one_call(f: Function, batches: Sequence[Floats]) -> list[Floats]:
    """Return f's values at each batch of points."""
    return np.split(f(np.concatenate(batches)), np.cumsum([len(batch) for batch in batches])[:-1])


def prediction_error(f: Function, rows: Floats, columns: Floats, split: int, tests: Floats) -> float:
    """Predict the entries between the `tests` from some rows and columns of an unfolding, with one call of f.

    Return the mean error, relative to those entries' mean departure from their median. The smallest singular values
    of the pivots may only add noise, so the prediction is made with each number of them, and the best one counts.
    """
    rank = len(rows)
    matrix = f(spliced(np.vstack([rows, tests]), np.vstack([columns, tests]), split)).reshape(rank + len(tests), -1)
    (pivots, right), (left, entries) = (np.hsplit(part, [rank]) for part in np.vsplit(matrix, [rank]))
    u, singular_values, v = np.linalg.svd(pivots)
    residuals, errors = entries, [np.inf]
    for k in np.flatnonzero(singular_values > SINGULAR * singular_values[0]):
        residuals = residuals - np.outer(left @ v[k], u[:, k] @ right) / singular_values[k]
        errors.append(np.abs(residuals).mean())
    return float(ratios(np.min(errors), np.abs(entries - np.median(entries)).mean()))


class Unfolding:
    """The elimination in one unfolding. Its diagonal is f at the pool's own points, and so is known from the start."""

    def __init__(self, pool: Floats, values: Floats, split: int) -> None:
        self.pool, self.split, self.diagonal = pool, split, values.copy()
        self.rows: list[int] = []
        self.columns: list[int] = []
        self.lower, self.upper = np.empty((len(pool), 0)), np.empty((0, len(pool)))

    @property
    def rank(self) -> int:
        return len(self.rows)

    @property
    def error(self) -> float:
        """The largest residual on the diagonal."""
        return float(np.abs(self.diagonal).max())

    def eliminate(self, row: int, column: int, row_values: Floats, column_residuals: Floats) -> None:
        multipliers = column_residuals / column_residuals[row]
        row_residuals = row_values - self.lower[row] @ self.upper
        self.lower, self.upper = np.column_stack([self.lower, multipliers]), np.vstack([self.upper, row_residuals])
        self.diagonal -= multipliers * row_residuals
        self.rows.append(row)
        self.columns.append(column)


def add_pivots(f: Function, unfoldings: Sequence[Unfolding]) -> None:
    """Raise the rank of each unfolding by one, with two calls of f and two evaluations for each point of the pool.

    The pivot's column is the one with the worst diagonal entry, and its row has that column's largest residual.
    """
    columns = [int(np.abs(unfolding.diagonal).argmax()) for unfolding in unfoldings]
    values = in_one_call(f, [spliced(u.pool, u.pool[[j]], u.split) for u, j in zip(unfoldings, columns, strict=True)])
    residuals = [own - u.lower @ u.upper[:, j] for u, j, own in zip(unfoldings, columns, values, strict=True)]
    rows = [int(np.abs(own).argmax()) for own in residuals]
    values = in_one_call(f, [spliced(u.pool[[i]], u.pool, u.split) for u, i in zip(unfoldings, rows, strict=True)])
    for k, unfolding in enumerate(unfoldings):
        unfolding.eliminate(rows[k], columns[k], values[k], residuals[k])
