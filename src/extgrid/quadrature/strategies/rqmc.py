"""Randomised quasi-Monte Carlo (RQMC): independent replicates of scrambled Sobol' points over the whole cube.

Each replicate's mean is an unbiased estimate, and their scatter gives the standard error. The method needs no fit
and always applies, so it is what every other strategy has to beat. Other strategies also build on its `Replicates`,
with a control variate or after a change of variables.

Its variance is predicted from the Walsh coefficients of the pilot sample. Sobol' points are extensible, so a resumed
run makes the same replicates longer.

References: A. B. Owen, "Randomly permuted (t, m, s)-nets and (t, s)-sequences" (1995); F. J. Hickernell and
Ll. A. Jiménez Rugama, "Reliable adaptive cubature using digital sequences" (2016).
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.arrays import Integers, norms
from extgrid.quadrature.averages import batches, by_design
from extgrid.quadrature.diagnostics.floors import ErrorFloor
from extgrid.quadrature.diagnostics.summary import TermSummary
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import Features, PilotSample, power_of_two_below
from extgrid.quadrature.result import Result
from extgrid.quadrature.strategy import Candidate, Problem, Strategy
from extgrid.sampling.baselines import OwenSobol

FEWEST_REPLICATES = 4  # Fewer would give too rough an error bar, so the replicates are shortened instead.
MOST_REPLICATES = 12  # A resumed run adds no replicate beyond this many, since longer ones are more accurate.
NOISE_RATE, SMOOTH_RATE = 2, 8  # Doubling a replicate divides its variance by 2 if f is noise, and by 8 if smooth.
QUANTILE, CHI_SQUARE_QUANTILE = 0.6, 0.708  # A quantile for a robust variance, and that of χ² with one degree.
BERNOULLI_VARIANCE = 1 / 6  # The mean of p (1 − p) for a uniform p.


@dataclass(frozen=True)
class RqmcTuning:
    """The tuned values of this strategy."""

    # The minimum number of replicates if all of n went to them. A fit reduces the number of replicates, and not their
    # size. Origin: the default of `integrate`, which leaves five after a fit.
    replicates: int = 8
    # The rate at which the variance falls tends to rise with the size, so it is extrapolated with this factor.
    # Origin: predictions compared with measured variances.
    rate_growth: float = 1.3


class ControlVariate(Protocol):
    """A function g that is close to f, and whose mean over the cube is known."""

    @property
    def integral(self) -> float: ...

    @property
    def has_bounded_residuals(self) -> bool:
        """Whether the fit has shown that f − g has no singularity."""

    def residuals(self, points: Floats, values: Floats) -> Floats:
        """Return f − g (point, column), given f's values at the points."""


class Progress(NamedTuple):
    """Replicates that have been evaluated, and can be made longer."""

    key: Words
    sizes: Integers
    means: Floats  # The mean of each replicate (key, column, replicate), with the control variate's integral.
    summary: TermSummary


@dataclass(frozen=True, kw_only=True)
class Replicates(Candidate):
    """RQMC replicates of f, less any control variate. A subclass says how to predict their error."""

    budget: int  # The n of the whole problem, which sets the size of a replicate.
    floor: ErrorFloor = field(default_factory=ErrorFloor)
    control: ControlVariate | None = None
    tuning: RqmcTuning = RqmcTuning()

    @property
    def least_points(self) -> int:
        return FEWEST_REPLICATES

    def error_floor(self) -> ErrorFloor:
        return self.floor

    def size_and_count(self, n: int) -> tuple[int, int]:
        """Return the size of a full replicate, a power of two, and how many of them n points pay for."""
        size = min(replicate_size(self.budget, self.tuning), power_of_two_below(max(n // FEWEST_REPLICATES, 1)))
        return size, n // size

    def estimate(self, f: Evaluator, n: int, keys: Words) -> Result:
        return self.extend(f, n, keys, None)[0]

    def extend(self, f: Evaluator, n: int, keys: Words, progress: Progress | None) -> tuple[Result, Progress]:
        if progress is None:
            size, count = self.size_and_count(n)
            sizes = _with_short_replicates([size] * count, n - size * count)
            old_sizes, summary = np.zeros_like(sizes), TermSummary(has_equal_weights=True)
        else:
            keys, sizes, summary = progress.key, _lengthened(progress.sizes, n), copy.deepcopy(progress.summary)
            old_sizes = np.pad(progress.sizes, (0, len(sizes) - len(progress.sizes)))
            summary.scale_weights(old_sizes.sum() / sizes.sum())

        integral = self.control.integral if self.control else 0.0
        means = self._added_means(f, keys, old_sizes, sizes, summary)
        if progress is not None:
            means[..., : len(progress.sizes)] += (progress.means - integral) * (old_sizes / sizes)[old_sizes > 0]
        mean, standard_error, degrees_of_freedom = _weighted_mean(means, sizes)
        is_bounded = self.control is not None and self.control.has_bounded_residuals
        result = summary.result(
            integral + mean, standard_error, degrees_of_freedom, f.precisions, self.error_floor(), is_bounded
        )
        return result, Progress(keys, sizes, integral + means, summary)

    def _added_means(
        self, f: Evaluator, keys: Words, starts: Integers, stops: Integers, summary: TermSummary
    ) -> Floats:
        """Evaluate each replicate from its start to its stop. Return what that adds to its mean residual."""
        sampler, weight = OwenSobol(f.d), 1 / stops.sum()
        replicate_keys = np.array([repetition_keys(key, 0, len(stops)) for key in keys.tolist()])
        added: list[tuple[Integers, Floats]] = []
        for start, stop in dict.fromkeys(zip(starts.tolist(), stops.tolist(), strict=True)):
            alike = np.flatnonzero((starts == start) & (stops == stop) & (start < stop))
            for some in batches(len(alike), max(stop - start, 1), sampler.block_size):
                for first in range(start, stop, sampler.block_size):
                    block = np.empty((len(keys) * len(alike[some]), min(sampler.block_size, stop - first), f.d))
                    sampler.fill(block, first, stop, replicate_keys[:, alike[some]].ravel())
                    values, residuals = self._evaluate(f, block.reshape(-1, f.d), len(keys))
                    summary.add(values, residuals, weight)
                    by_replicate = (residuals / stop).reshape(len(keys), -1, len(alike[some]), block.shape[1])
                    added.append((alike[some], by_replicate.sum(axis=3)))
        means = np.zeros((len(keys), len(summary.size) // len(keys), len(stops)))
        for replicates, part in added:
            means[..., replicates] += part
        return means

    def _evaluate(self, f: Evaluator, points: Floats, keys: int) -> tuple[Floats, Floats]:
        """Return f's values and the residuals at the points of so many keys, with a row for each key and column."""

        def as_rows(array: Floats) -> Floats:
            return by_design(array, keys).reshape(-1, len(points) // keys)

        if self.control is None:
            rows = as_rows(f.columns(points))
            return rows, rows
        values = f.columns(points.copy())  # f may overwrite its argument.
        return as_rows(values), as_rows(self.control.residuals(points, values))


def replicate_size(budget: int, tuning: RqmcTuning) -> int:
    """Return the usual size of a replicate, for a problem with a budget of so many evaluations in all."""
    return power_of_two_below(max(budget // tuning.replicates, 1))


def _with_short_replicates(sizes: list[int], spare: int) -> Integers:
    """Spend spare points on replicates of half and a quarter of the smallest size, as far as they go."""
    for size in (min(sizes) // 2, min(sizes) // 4):
        if 0 < size <= spare:
            sizes, spare = [*sizes, size], spare - size
    return np.array(sizes)


def _lengthened(earlier: Integers, n: int) -> Integers:
    """Double the shortest replicate for as long as n more points pay for that."""
    sizes = earlier.tolist()
    while (shortest := min(sizes)) <= n:
        sizes[sizes.index(shortest)] *= 2
        n -= shortest
    return _with_short_replicates(sizes, n)[: max(MOST_REPLICATES, len(sizes))]


def _weighted_mean(means: Floats, sizes: Integers) -> tuple[Floats, Floats, float]:
    """Return the mean of the replicates (the last axis), its standard error, and the degrees of freedom of that.

    The variance of a replicate falls as a power of its size between −1 and −3. Weights that suit the power −2 lose
    under a tenth at either end. With equal sizes, these are the usual formulas for a sample's mean.
    """
    weights = np.square(sizes / sizes.max())
    weights /= weights.sum()
    mean = (means * weights).sum(axis=-1)
    standard_error = norms((means - mean[..., None]) * (weights / np.sqrt(1 - weights)))
    return mean, standard_error, 1 / float(np.square(weights).sum()) - 1


def replicate_deviation(values: Floats, size: int, tuning: RqmcTuning) -> float:
    """Predict the standard deviation of a replicate of `size` points, from one column of the pilot sample.

    The finest Walsh coefficients of a replicate are contrasts between two halves of it. If doubling a replicate
    divides its variance by ρ, they have ρ − 1 times that variance, and there are many of them. The quarters of the
    pilot sample give ρ. This is close for jumps. The smoother f is, the more it overestimates.
    """
    scale = float(np.abs(values).max()) or 1.0
    whole, quarters = (_walsh_variance(values.reshape(parts, -1) / scale) for parts in (1, 4))
    rate = min(max(math.sqrt(quarters / whole), NOISE_RATE), SMOOTH_RATE) if whole else NOISE_RATE
    further_doublings = math.log2(size / len(values)) - 1
    later_rate = min(tuning.rate_growth * rate, SMOOTH_RATE)
    predicted = math.sqrt(whole / (rate - 1) / rate / later_rate**further_doublings)
    # A jump along one axis leaves most of the coefficients zero. But only a constant does better than a linear f.
    return scale * max(predicted, float(np.std(values / scale)) * size**-1.5)


def _walsh_variance(replicates: Floats) -> float:
    """Return a robust variance of the finest Walsh coefficients of some replicates (replicate, point).

    It is a quantile of their squares, divided by that of χ². The median would be 0 if just two values are nonzero.
    """
    one, other = np.split(replicates.T[..., None], 2)
    coefficients = (one - other) / 2
    while len(coefficients) > 1:
        one, other = np.split(coefficients, 2)
        coefficients = np.concatenate([one + other, one - other], axis=2) / 2
    return float(np.quantile(coefficients**2, QUANTILE)) / CHI_SQUARE_QUANTILE


@dataclass(frozen=True, kw_only=True)
class PilotedReplicates(Replicates):
    """Replicates whose error is predicted from a pilot sample of what they average.

    They allow for the features that any strategy finds in f, even one that fits after they were made.
    """

    pilot_terms: Floats  # f, weighted and less any control variate, at the pilot's first points (point, column).
    features: Sequence[Features]
    margin: float = 1.0  # The predicted variance is multiplied by this.

    def error_floor(self) -> ErrorFloor:
        if not self.features:
            return self.floor
        return self.floor.at_least(ErrorFloor.side_by_side([features.floor for features in self.features]))

    def predicted_error(self, n: int) -> Floats:
        if not len(self.pilot_terms):
            return np.array([np.inf])
        size, count = self.size_and_count(n)
        errors = []
        for terms, features in zip(self.pilot_terms.T, self.features, strict=True):
            of_sampled = self._replicate_deviation(terms, size, features) / math.sqrt(count)
            errors.append(math.hypot(of_sampled, self._unsampled_deviation(features) / math.sqrt(n)))
        return np.hypot(errors, self.floor.missable)

    def _replicate_deviation(self, terms: Floats, size: int, features: Features) -> float:
        return replicate_deviation(terms, size, self.tuning) * math.sqrt(self.margin)

    def _unsampled_deviation(self, features: Features) -> float:
        return features.unsampled_deviation


class PlainReplicates(PilotedReplicates):
    """Replicates of f itself."""

    name = "Sobol' replicates"
    depends_on_fit = False

    def _replicate_deviation(self, terms: Floats, size: int, features: Features) -> float:
        """Even if the pilot sample missed a jump, one point of each replicate is randomly on one side or the other."""
        at_jump = math.sqrt(BERNOULLI_VARIANCE) * features.jump_height / size
        return max(replicate_deviation(terms, size, self.tuning), at_jump) / math.sqrt(features.additive_reduction)


@dataclass(frozen=True)
class Rqmc(Strategy):
    tuning: RqmcTuning = RqmcTuning()

    def applies(self, problem: Problem, pilot: PilotSample) -> bool:
        return True

    def fit(self, problem: Problem, pilot: PilotSample, budget: int) -> list[Candidate]:
        return [
            PlainReplicates(budget=problem.n, tuning=self.tuning, pilot_terms=pilot.values, features=pilot.features)
        ]
