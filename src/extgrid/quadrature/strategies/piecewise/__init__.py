"""The piecewise strategy: a control variate g made of polynomials on boxes, for up to five dimensions.

The fit cuts the cube into a tree of boxes, and interpolates f in each by a sparse polynomial. It raises the degree
where the coefficients decay fast, and cuts the box where they do not. A jump or a kink along an axis is located
exactly, and boxes are cut there. Any other jump or kink is followed by a quadric surface in each box, across which g
has a step. The integral of g is known, and fresh points estimate that of f − g.

It offers two candidates. One samples each box by Hilbert strata, with more points where g fits worse. The other
takes RQMC replicates of f − g over the whole cube.

| Step | Modules |
|---|---|
| Look at f | `samples` stores the values, and `strategies.breakpoints` finds jumps and kinks along the axes |
| Fit | `fitting` refines a `mesh`, as `refinement` decides from error `indicators` and `validation` points |
| Follow jumps and kinks | `jump_fit` and `kink_fit` make `surfaces` |
| The result | a `surrogate` of `polynomials` and steps |
| Offer candidates | `candidates` and `box_strata`, with the floors of `error_floors` and `rounding_noise` |

References: A. Chkifa, A. Cohen and C. Schwab, "High-dimensional adaptive sparse polynomial interpolation" (2014);
Z. He and A. B. Owen, "Extensible grids: uniform sampling on a space-filling curve" (2016), Theorem 4.7.
"""

from dataclasses import dataclass, field

from extgrid.quadrature.pilot_sample import MAX_COORDINATES, PilotSample, usual_fitting_cost
from extgrid.quadrature.strategies.piecewise.candidates import candidates_from, record_features
from extgrid.quadrature.strategies.piecewise.fitting import fit_mesh
from extgrid.quadrature.strategies.piecewise.polynomials import BASE_LEVEL, MAX_GRID_DIMENSION, level_sizes
from extgrid.quadrature.strategies.piecewise.tuning import PiecewiseTuning
from extgrid.quadrature.strategies.stratified import SMALL_BUDGET
from extgrid.quadrature.strategy import Candidate, Problem, Strategy

FIRST_BOX_SHARE = 1 / 12  # There is no fit unless the nodes of the first box take at most this fraction of n.


@dataclass(frozen=True)
class Piecewise(Strategy):
    tuning: PiecewiseTuning = field(default_factory=PiecewiseTuning)

    takes_several_columns = False

    def fitting_cost(self, problem: Problem) -> int:
        d, n = problem.f.d, _n_for_fit(problem)
        if d > MAX_GRID_DIMENSION or n < SMALL_BUDGET or level_sizes(d)[BASE_LEVEL] > FIRST_BOX_SHARE * n:
            return 0
        return usual_fitting_cost(d, n)

    def applies(self, problem: Problem, pilot: PilotSample) -> bool:
        return self.fitting_cost(problem) > 0

    def fit(self, problem: Problem, pilot: PilotSample, budget: int) -> list[Candidate]:
        mesh = fit_mesh(problem.f, pilot, _n_for_fit(problem), budget, self.tuning)
        record_features(mesh, pilot.features[0])
        return candidates_from(mesh, pilot, problem.n)


def _n_for_fit(problem: Problem) -> int:
    """Return the budget that the fit is sized for. It is limited, to bound the memory of all the columns' fits."""
    return min(problem.n, int(problem.share * MAX_COORDINATES) // problem.f.d)
