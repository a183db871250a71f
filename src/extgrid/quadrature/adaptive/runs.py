"""The final stage where boxes do not pay: independent runs of scrambled Sobol' points over the whole cube."""

from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.adaptive.control import Estimates, Stage
from extgrid.quadrature.averages import batches
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.evidence import Evidence, standard_errors
from extgrid.sampling.baselines import OwenSobol

RUNS = 8  # if there were no pilot. What a pilot spends costs runs, and never shortens them


def run_size(n: int) -> int:
    """The points in a run, for a budget of n: a power of two, as Sobol' points need."""
    return 1 << (n // RUNS).bit_length() - 1


@dataclass(frozen=True)
class Runs(Stage):
    """As many runs of `size` points as are paid for. The control variate has no sheets."""

    size: int

    @property
    def count(self) -> int:
        return self.points // self.size

    def _estimates(self, f: Evaluator, keys: Words) -> Estimates:
        count, spare = divmod(self.points, self.size)
        short_sizes = [size for size in (self.size // 2, self.size // 4) if spare & size]
        run_keys = np.array([repetition_keys(key, 0, count + len(short_sizes)) for key in keys.tolist()])
        evidence = Evidence(even=True)
        means = self._means(f, run_keys[:, :count], self.size, evidence)

        # Spare points make shorter runs. Variance can fall as size^−3, so with those weights they never do harm.
        total, weight = means.sum(axis=1), float(count)
        for k, size in enumerate(short_sizes, count):
            total += (size / self.size) ** 3 * self._means(f, run_keys[:, k : k + 1], size, None)[:, 0]
            weight += (size / self.size) ** 3
        errors, doubts = self.control.review(f, evidence, standard_errors(means))
        freedom = np.full(len(means), count - 1.0)
        return Estimates(self.control.polynomial_mean() + total / weight, errors, freedom, doubts)

    def _means(self, f: Evaluator, run_keys: Words, size: int, evidence: Evidence | None) -> Floats:
        """Return the mean residual of each run (row, run). There is a row for each column of f and each key."""
        sampler, (keys, count), means = OwenSobol(f.d), run_keys.shape, []
        for runs in batches(count, size, sampler.block_size):
            total: Floats | float = 0.0
            for block in sampler.blocks(size, run_keys[:, runs].ravel()):
                points = block.reshape(-1, f.d)
                g_values = self.control.g.at(points)[0] if self.control.is_fitted else np.zeros(len(points))
                values = np.ascontiguousarray(f.columns(points).T)
                residuals, rows = self.control.residuals(values, g_values), len(values) * keys
                total = total + (residuals / size).reshape(rows, -1, block.shape[1]).sum(axis=2)
                if evidence:
                    evidence.add(values.reshape(rows, -1), residuals.reshape(rows, -1), 1 / (count * size))
            means.append(total)
        return np.concatenate(means, axis=1)
