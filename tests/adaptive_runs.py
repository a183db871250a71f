"""Many estimates of one integral, which share a fit as the repetitions of a study do."""

from extgrid.quadrature import driver
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.result import Result


def estimates(f, d, n, keys, distributions=None):
    """Return a result whose fields have one entry for each key."""
    evaluator = Evaluator(f, d, distributions=distributions)
    return Result._make(map(evaluator.single, driver.plan(evaluator, n).estimates(evaluator, keys)))
