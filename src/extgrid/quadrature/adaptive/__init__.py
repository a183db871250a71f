"""Adaptive integration: a pilot builds a control variate g, and fresh points then estimate the mean of f − g.

The pilot's values take no part in the estimate, so it is unbiased whatever the pilot missed or misjudged.

1. Look. `scout` spreads points over the cube, and `breaks` finds jumps and kinks along the axes. `ledger` keeps f.
2. Fit. `pilot` refines a `mesh` of boxes, as `refinement` decides from their `verdicts` and `witnesses`. `tracing`
   and `creases` fit `sheets` to other jumps and kinks. The result is a `surrogate` of `polynomials` and steps.
3. Choose. `planning` foretells the variance of each final stage, and `floors` and `noise` bound its error bar below.
4. Estimate. `strata` samples box by box, or `runs` over the whole cube. Both take a `control`.
"""

from extgrid.arguments import Words
from extgrid.quadrature.adaptive.control import Estimates
from extgrid.quadrature.adaptive.planning import plan
from extgrid.quadrature.evaluation import Evaluator

__all__ = ["Estimates", "adaptive_estimates"]


def adaptive_estimates(f: Evaluator, n: int, keys: Words) -> Estimates:
    """Estimate the mean of f once for each key, each from at most n evaluations. They share one pilot."""
    estimates = plan(f, n).estimates(f, keys)
    f.single(estimates.mean.reshape(len(keys), -1))  # which refuses an f of several outputs
    return estimates
