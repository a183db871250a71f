"""Many estimates of one integral, which share a fit as the repetitions of a study do."""

import math
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature import driver
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.result import Result

problems = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "problems.py")))


def estimates(f, d, n, keys, distributions=None):
    """Return a result whose fields have one entry for each key."""
    evaluator = Evaluator(f, d, distributions=distributions)
    return Result._make(map(evaluator.single, driver.plan(evaluator, n).estimates(evaluator, keys)))


def relative_errors(f, d, exact, seeds=3, n=2**16, **domain):
    """Return the errors as shares of the integral, and whether each interval covers."""
    evaluator = Evaluator(f, d, **domain)
    result = driver.plan(evaluator, n).estimates(evaluator, repetition_keys(0, 0, seeds))
    errors = (result.mean * evaluator.volume - exact) / abs(exact)
    return errors, np.abs(errors) <= result.half_width() * abs(evaluator.volume / exact)


def draw(family, d, number=0, **options):
    return getattr(problems, family)(d, np.random.default_rng([d, number]), **options)


def covers_enough(covered):
    return np.mean(covered) > 0.95 - 3.5 * math.sqrt(0.95 * 0.05 / np.size(covered))
