"""Evaluating a user's function so that a failure at one point does not lose the values at others."""

import functools
import math
import time
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import extgrid
from extgrid.arguments import Floats
from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.user_integrands import NotRealError, UserIntegrand
from extgrid.quadrature.calls import ALIGNMENT
from extgrid.quadrature.domains import Cube, off_the_faces
from extgrid.quadrature.evaluation import Function
from extgrid.user_code.loading import UserFunction

# A job gives up on a function when it has failed at this fraction of at least so many points, or at this many in all.
HOPELESS_FRACTION, FEWEST_TO_JUDGE, MAX_FAILURES = 0.9, 20, 50_000
SPOT_CHECKS = 8  # random points, to see whether a function fails everywhere or only where a design begins
PARTS = 16  # into which a batch that raised is divided, to find the points that raise
CHUNK_SECONDS = 0.2  # of work between opportunities to save, for a function of one point
LONGEST_ALIGNED_CALL = 30  # seconds, beyond which a vectorized function gets fewer than `ALIGNMENT` points at a time
MAX_ERROR_LENGTH = 2000


class GivingUpError(Exception):
    """Too many points have failed. Its text says so, and shows the last failure."""


class Failure(NamedTuple):
    x: tuple[float, ...]
    error: str


@dataclass
class Tally:
    """The numbers of a function's successful and failed evaluations in one job."""

    succeeded: int = 0
    failed: int = 0
    works_somewhere: bool = False  # it succeeded in a spot check

    def looks_hopeless(self) -> bool:
        tried = self.succeeded + self.failed
        return tried >= FEWEST_TO_JUDGE and self.failed >= HOPELESS_FRACTION * tried and not self.works_somewhere


class TolerantEvaluator:
    """A user's integrand on the unit cube. Where it fails in all its attempts, its values are NaN.

    Without a `tally` it never gives up. `is_ordered` says that the points come in order of their place in the cube, so
    that the first ones are no fair sample of the function.
    """

    def __init__(self, integrand: UserIntegrand, d: int, tally: Tally | None, is_ordered: bool) -> None:
        self._integrand, self._model, self._d = integrand, integrand.model, d
        self._tally, self._is_ordered = tally, is_ordered
        with CPU_TIMER.paused():
            f, self._domain = integrand.function(with_boundary=False), integrand.domain(d)
        self._caller = self._model.caller(f if self._model.vectorized else functools.partial(self._at_point, f), d)
        self._caller.on_progress = CPU_TIMER.advance
        self._raised: list[str] = []  # at each point of a call, if the function takes one at a time; or empty texts

        point_seconds = self._model.cost(d).point
        # With infinite bounds, other points of the same chunk show whether an overflow is negligible, so it needs many.
        self._is_paced = not self._model.vectorized and (isinstance(self._domain, Cube) or integrand.has_distributions)
        if self._is_paced:
            self.chunk_size, self._largest_chunk = 1, max(int(CHUNK_SECONDS / point_seconds), 1)
        else:
            fewest = ALIGNMENT if ALIGNMENT * point_seconds <= LONGEST_ALIGNED_CALL else 1
            self.chunk_size = max(int(self._caller.largest_piece), fewest)

    def __call__(self, unit: Floats) -> tuple[Floats, dict[int, Failure]]:
        """Return the weighted values (point, output), and the failures by their rows."""
        start = time.monotonic()
        points, weights = self._domain.place(unit)
        values, failures = self._evaluate(points, weights, self._model.retries)
        if self._is_paced:  # the planned cost may be a guess, so the chunks grow by the measured time
            affordable = CHUNK_SECONDS * len(unit) / max(time.monotonic() - start, 1e-9)
            self.chunk_size = max(int(min(affordable, 8 * self.chunk_size, self._largest_chunk)), 1)
        return values, failures

    def _evaluate(self, points: Floats, weights: Floats | None, retries: int) -> tuple[Floats, dict[int, Failure]]:
        values, raised = self._attempt(points, weights)
        if self._model.vectorized and raised and len(points) > 1:
            return self._evaluate_in_parts(points, weights, retries)
        if np.isfinite(values).all():
            self._count_successes(len(points))
            return values, {}
        rows = np.flatnonzero(~np.isfinite(values).all(axis=1))
        self._count_successes(len(points) - len(rows))
        values = values.copy()

        # A deterministic point can lie on a face where the function is singular. Moving it inside is not a retry.
        moved = off_the_faces(points[rows]) if type(self._domain) is Cube else points[rows]
        is_moved = not np.array_equal(moved, points[rows])
        if is_moved or retries:
            their_weights = None if weights is None else weights[rows]
            values[rows], failures = self._evaluate(moved, their_weights, retries if is_moved else retries - 1)
            return values, {int(rows[k]): failure for k, failure in failures.items()}
        failures = {row: self._failure(points[row], values[row], raised.get(row)) for row in rows.tolist()}
        values[rows] = math.nan
        return values, failures

    def _evaluate_in_parts(
        self, points: Floats, weights: Floats | None, retries: int
    ) -> tuple[Floats, dict[int, Failure]]:
        size = math.ceil(len(points) / PARTS)
        if size <= self._d:  # on a square batch, a function that takes rows for columns would seem to work
            size = 1
        values, failures = np.empty((len(points), self._integrand.columns)), dict[int, Failure]()
        for start in range(0, len(points), size):
            part = slice(start, start + size)
            values[part], some = self._evaluate(points[part], None if weights is None else weights[part], retries)
            failures |= {start + row: failure for row, failure in some.items()}
        return values, failures

    def _attempt(self, points: Floats, weights: Floats | None) -> tuple[Floats, dict[int, str]]:
        """Call the function once. Return its weighted values, and what it raised, by rows.

        Exceptions are kept as text, because their tracebacks would hold on to the arrays of every call.
        """
        if weights is None:
            return self._call(points)
        with np.errstate(all="ignore"):  # weighted points go far out, where overflow is to be expected
            values, raised = self._call(points)
            values = self._domain.forgive(values, points, weights)
            return np.where(values == 0, 0, values * weights[:, None]), raised

    def _call(self, points: Floats) -> tuple[Floats, dict[int, str]]:
        self._raised = []
        try:
            values = self._caller(points.copy())  # the function may overwrite its argument
        except (Exception, SystemExit) as error:
            if _is_misuse(error):
                raise
            return np.full((len(points), self._integrand.columns), math.nan), {0: self._describe(error)}
        return values, {row: error for row, error in enumerate(self._raised) if error}

    def _at_point(self, f: Function, x: Floats) -> Any:
        self._raised.append("")
        try:
            result = f(x)
        except (Exception, SystemExit) as error:
            if _is_misuse(error):
                raise
            self._raised[-1], result = self._describe(error), np.full(self._integrand.columns, math.nan)
        return np.ravel(result)

    def _describe(self, error: BaseException) -> str:
        text = self._integrand.describe(error)
        return text if len(text) <= MAX_ERROR_LENGTH else f"{text[:MAX_ERROR_LENGTH]} …"

    def _count_successes(self, count: int) -> None:
        if self._tally:
            self._tally.succeeded += count

    def _failure(self, x: Floats, values: Floats, error: str | None) -> Failure:
        """Describe and count a point that has failed in all attempts, or raise `GivingUpError`."""
        if error is None:
            error = self._describe(ValueError(f"it returned {values[~np.isfinite(values)][0]}, but must be finite"))
        failure = Failure(tuple(x.tolist()), error)
        if tally := self._tally:
            tally.failed += 1
            if self._is_ordered and tally.looks_hopeless():
                tally.works_somewhere = self._passes_spot_checks()
            if tally.looks_hopeless() or tally.failed > MAX_FAILURES:
                raise GivingUpError(self._giving_up_message(tally, failure))
        return failure

    def _passes_spot_checks(self) -> bool:
        points, weights = self._domain.place(np.random.default_rng(0).random((SPOT_CHECKS, self._d)))
        attempts = (self._attempt(points[[k]], None if weights is None else weights[[k]]) for k in range(SPOT_CHECKS))
        return any(np.isfinite(values).all() for values, _ in attempts)

    def _giving_up_message(self, tally: Tally, last: Failure) -> str:
        lines = [
            last.error,
            f"  That was at {self._integrand.describe_point(last.x)}.",
            f"  The job gave up on it after {tally.failed:,} of {tally.failed + tally.succeeded:,} points had failed.",
        ]
        if not tally.looks_hopeless():
            lines.append(
                f"  The limit is {MAX_FAILURES:,}. Make the function return a value in the region where it fails."
            )
        return "\n".join(lines)


def _is_misuse(error: BaseException) -> bool:
    """Return whether extgrid raised an error, for wrong arguments or a wrong result. A retry cannot fix those."""
    *_, (innermost, _) = traceback.walk_tb(error.__traceback__)
    if innermost.f_code is UserFunction.__call__.__code__:  # a compiled function raises there too, having no frame
        return isinstance(error, TypeError)
    is_ours = Path(innermost.f_code.co_filename).is_relative_to(Path(extgrid.__file__).parent)
    return is_ours and not isinstance(error, NotRealError)
