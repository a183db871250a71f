"""The tensor-train strategy: a control variate g that is a product of small matrices, one for each axis.

A product of functions of single inputs is such a train of rank 1, and a sum has rank 2. A smooth function of a sum,
and most engineering formulas, are very close to a train of low rank. With rank r and m nodes on each axis, g follows
from about d m r² values of f, where a grid would need m^d. Its integral is a product of d small matrices, and fresh
RQMC replicates estimate that of f − g.

`fitting` runs these steps:

1. `cross` tests whether a few rows and columns predict f at other points. If not, the strategy gives up at once.
2. `axes` cuts each axis at its jumps and kinks, and then into subintervals on which `polynomials` are accurate.
3. `cross` raises the ranks, until the error is that of rounding or the evaluations run out.
4. `train` interpolates f on lines through the chosen rows and columns.

A fit can be very inaccurate, as it is across a slanted kink. So its error is predicted from the whole pilot sample, and
from some `extremes` beyond it.

References: I. Oseledets and E. Tyrtyshnikov, "TT-cross approximation for multidimensional arrays" (2010);
M. Bebendorf, "Approximation of boundary element matrices" (2000); A. Gorodetsky, S. Karaman and Y. Marzouk,
"A continuous analogue of the tensor-train decomposition" (2019).
"""

from dataclasses import dataclass, field

import numpy as np

from extgrid.arguments import Words
from extgrid.quadrature.diagnostics.floors import ErrorFloor
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import MAX_COORDINATES, Features, PilotSample, usual_fitting_cost
from extgrid.quadrature.result import Result
from extgrid.quadrature.strategies.piecewise.polynomials import MAX_GRID_DIMENSION
from extgrid.quadrature.strategies.rqmc import PilotedReplicates
from extgrid.quadrature.strategies.tensor_train.tuning import TensorTrainTuning
from extgrid.quadrature.strategy import Candidate, Problem, Strategy

FEWEST_DIMENSIONS = 3  # In fewer, the piecewise strategy is as accurate.
LEAST_RANK = 3  # There is no fit unless about this rank can be afforded.
MOST_EVALUATIONS = 2**16  # Evaluating g takes a multiplication for each value in its fit, so this bounds the time.


@dataclass(frozen=True)
class TensorTrain(Strategy):
    tuning: TensorTrainTuning = field(default_factory=TensorTrainTuning)

    takes_several_columns = False

    def fitting_cost(self, problem: Problem) -> int:
        d, n = problem.f.d, problem.n
        fits_in_memory = int(problem.share * MAX_COORDINATES) // d
        cost = min(usual_fitting_cost(d, n), MOST_EVALUATIONS, fits_in_memory)
        least = self.tuning.least_budget_beside_piecewise if d <= MAX_GRID_DIMENSION else 1
        is_worthwhile = d >= FEWEST_DIMENSIONS and cost >= least and self.tuning.affordable_rank(cost, d) >= LEAST_RANK
        return cost if is_worthwhile else 0

    def applies(self, problem: Problem, pilot: PilotSample) -> bool:
        """Whether the pilot sample has seen the shape of f. Narrow peaks and rare events are left to others."""
        if not self.fitting_cost(problem):
            return False
        tuning = self.tuning
        nonzero = np.count_nonzero(pilot.values != np.median(pilot.values, axis=0), axis=0)
        if problem.f.domain.is_distribution and nonzero.max() < tuning.rare_event * len(pilot):
            return False
        if problem.f.d <= MAX_GRID_DIMENSION and len(np.unique(pilot.values)) < tuning.rare_event * len(pilot):
            return False  # A step function can happen to pass the rank tests, and a piecewise fit suits it better.
        # If f is constant but for a few values of similar size, it has no gradient that could lead to an unseen peak.
        needed = np.clip(nonzero / 3, tuning.fewest_nonzero, tuning.fewest_effective_points)
        return bool((pilot.effective_points() >= needed).any())

    def fit(self, problem: Problem, pilot: PilotSample, budget: int) -> list[Candidate]:
        # These import part of SciPy, which many integrals do not need.
        from extgrid.quadrature.strategies.tensor_train.extremes import missable_residual
        from extgrid.quadrature.strategies.tensor_train.fitting import Fitter

        for_extremes = int(self.tuning.extremes_fraction * budget)
        fitted = Fitter(problem.f, pilot, budget - for_extremes, self.tuning).fit()
        if fitted is None:
            return []
        beyond_pilot = missable_residual(problem.f, fitted.train, pilot, for_extremes, problem.n)
        # All the fresh points may miss a sliver of the worst subinterval, which has about the weight of one point.
        sliver = fitted.largest_misfit / problem.n
        replicates = TrainReplicates(
            budget=problem.n,
            control=fitted.train,
            floor=ErrorFloor(bias=fitted.bias, missable=max(self.tuning.extremes_margin * beyond_pilot, sliver)),
            pilot_terms=fitted.train.residuals(pilot.points, pilot.values),
            features=pilot.features,
            margin=self.tuning.margin,
        )
        return [replicates]


class TrainReplicates(PilotedReplicates):
    """RQMC replicates of f − g."""

    name = "Sobol' replicates with a tensor train"

    def _unsampled_deviation(self, features: Features) -> float:
        """What the pilot sample has missed of f matters only as far as g has missed it too."""
        from scipy.special import ndtr

        sample = features.far_sample
        if sample is None or not len(sample.scores):
            return features.unsampled_deviation
        assert self.control is not None
        with np.errstate(all="ignore"):
            departures_of_g = np.abs(self.control.residuals(ndtr(sample.scores), np.array([[sample.usual]]))[:, 0])
        return sample.deviation(sample.departures - departures_of_g)

    def estimate(self, f: Evaluator, n: int, keys: Words) -> Result:
        """Take one key at a time, because the last bits of a matrix product depend on the size of the batch."""
        return Result.concatenate([self.extend(f, n, key, None)[0] for key in keys[:, None]], axis=0)
