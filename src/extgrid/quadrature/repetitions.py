"""How `integrate` estimates: independent repetitions of one design, whose scatter gives the error bar."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from extgrid import curves
from extgrid.arguments import Floats, Words, whole_number
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.averages import batches, by_design
from extgrid.quadrature.diagnostics.extensible_summary import ExtensibleSummary
from extgrid.quadrature.diagnostics.floors import ErrorFloor
from extgrid.quadrature.diagnostics.summary import TermSummary, standard_errors
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.methods import MethodRecord, choose_method
from extgrid.quadrature.oracle import ORACLE, oracle_column_averages
from extgrid.quadrature.result import Result
from extgrid.quadrature.resuming import refuse_fewer
from extgrid.sampling.sampler import IndexedSampler, Sampler

DEFAULT_REPETITIONS, MAX_REPETITIONS = 8, 10**7


class RepeatedRun(NamedTuple):
    """The state of a run, as plain data. It has sums and a summary only if its method is extensible."""

    method: MethodRecord
    key: int
    n: int
    sums: Floats | None = None  # The sum of f over each design (repetition, column).
    summary: ExtensibleSummary | None = None


class Design:
    """The checked arguments of `integrate`. Any that is None takes an `earlier` run's value, or the default."""

    def __init__(
        self,
        n: int,
        d: int,
        curve: str | None,
        method: Any,
        base: int | None,
        repetitions: int | None,
        key: int,
        earlier: RepeatedRun | None,
    ) -> None:
        self.sampler, self.method = choose_method(n, d, curve, method, base, earlier.method if earlier else None)
        self.n, self.key, self.earlier = n, earlier.key if earlier else key, earlier
        self.old_sums = earlier.sums if earlier and earlier.sums is not None else np.empty((0, 0))
        if repetitions is None:
            repetitions = len(self.old_sums) or DEFAULT_REPETITIONS
        repetitions = whole_number("repetitions", repetitions, 1, MAX_REPETITIONS)
        self.keys = repetition_keys(self.key, 0, repetitions if self.sampler.random else 1)
        self.old_n = earlier.n if earlier else 0
        refuse_fewer("n", n, self.old_n)
        refuse_fewer("repetitions", len(self.keys), len(self.old_sums))

    @property
    def new_points(self) -> int:
        return self.n * len(self.keys) - self.old_n * len(self.old_sums)

    def repeat(self, f: Evaluator) -> tuple[Result, RepeatedRun]:
        """Evaluate the points that the earlier run lacks. Return the result, and the state from which to resume."""
        run = RepeatedRun(self.method, self.key, self.n)
        if self.method.method == ORACLE:
            means, terms = self._by_oracle(f)
        else:
            sums, summary = self._sums(f)
            means, terms = sums / self.n, summary.as_terms(self.sampler.block_size)
            run = run._replace(sums=sums, summary=summary) if self.method.is_extensible else run
        by_column = np.ascontiguousarray(means.T)[None]
        errors, degrees_of_freedom = standard_errors(by_column), len(self.keys) - 1.0
        result = terms.result(by_column.mean(axis=2), errors, degrees_of_freedom, f.precisions, ErrorFloor())
        return result.for_key(0), run

    def _sums(self, f: Evaluator) -> tuple[Floats, ExtensibleSummary]:
        """Return the sum of f over each design (repetition, column), and the summary of all the values."""
        started = self._start(f) if self.earlier else None
        for first_repetition, first_point, block in self._new_blocks():
            places = block[..., 0].copy()  # f may overwrite its argument.
            values = f.columns(block.reshape(-1, f.d))
            sums, summary = started = started or self._start(f)
            sums[first_repetition : first_repetition + len(block)] += by_design(values, len(block)).sum(axis=2)
            summary.add(values.reshape(*places.shape, -1), places, first_repetition, first_point)
        assert started is not None
        return started

    def _start(self, f: Evaluator) -> tuple[Floats, ExtensibleSummary]:
        """Return the sums and the summary before any new point. The number of f's columns must be known by now."""
        shape, earlier = (len(self.keys), f.outputs.columns), self.earlier.summary if self.earlier else None
        sums = np.zeros(shape)
        sums[: len(self.old_sums), : self.old_sums.shape[1]] = self.old_sums
        return sums, ExtensibleSummary(len(self.keys), self.n, f.outputs.columns, f.d, earlier)

    def _new_blocks(self) -> Iterator[tuple[int, int, Floats]]:
        """Yield blocks (repetition, point, axis) of the new points, after their first repetition and first point."""
        old = len(self.old_sums)
        for offset, keys, start in (0, self.keys[:old], self.old_n), (old, self.keys[old:], 0):
            for some in batches(len(keys), self.n, self.sampler.block_size) if start < self.n else ():
                for first_point, block in _blocks_from(self.sampler, start, self.n, keys[some]):
                    yield offset + some.start, first_point, block

    def _by_oracle(self, f: Evaluator) -> tuple[Floats, TermSummary]:
        summary = TermSummary(has_equal_weights=False)

        def watch(values: Floats) -> None:
            rows = np.ascontiguousarray(values.T)
            summary.add(rows, rows, 1 / self.new_points)

        f.watcher = watch
        return oracle_column_averages(f, curves.curve(self.method.curve, f.d), self.n, self.keys), summary


def _blocks_from(sampler: Sampler, start: int, n: int, keys: Words) -> Iterator[tuple[int, Floats]]:
    """Yield points `start` to n − 1 of each key's design in blocks, each after the number of its first point."""
    if start and isinstance(sampler, IndexedSampler):
        for first in range(start, n, sampler.block_size):
            block = np.empty((len(keys), min(sampler.block_size, n - first), sampler.d))
            sampler.fill(block, first, n, keys)
            yield first, block
        return
    # A sampler that cannot skip ahead draws the old points again, but f is not evaluated at them.
    for first, block in zip(range(0, n, sampler.block_size), sampler.blocks(n, keys), strict=True):
        if first + block.shape[1] > start:
            yield max(first, start), block[:, max(start - first, 0) :]
