"""Files of evaluations at independent random points, and their statistics, without running a study."""

import numpy as np
import xarray as xr
from made_up_tables import own

from extgrid.analysis.statistics import statistics_table
from extgrid.store.evaluations import EVALUATION_AXES, FAILED, evaluation_files

WANTED = {"quantiles": [0.5, 0.95], "above": [3], "sensitivity": True}


def simulator(inputs=("a", "b", "c"), **keys):
    """An integrand with named uniform inputs and every kind of statistic."""
    return own(**{"name": "well", "inputs": dict.fromkeys(inputs, "uniform(0, 1)"), "statistics": WANTED} | keys)


def linear(x):
    """The later inputs matter more."""
    return x @ np.arange(1.0, x.shape[-1] + 1)


def never(x):
    return np.zeros(x.shape[:-1], bool)


def store_evaluations(study, results, function=linear, fails=never):
    """Write the study's files of evaluations, and return their statistics. Output k is k + 1 times the function."""
    rng = np.random.default_rng(1)
    for file in evaluation_files(study):
        f = file.integrand
        a, b = rng.random((2, study.repetitions_of(file.sampler), file.sizes[-1], file.d))
        mixed = [np.where(np.arange(file.d) == j, b, a) for j in range(file.d)]
        x = np.array([a, b, *mixed] if f.model.statistics.sensitivity else [a])
        variables = {name: x[..., j] for j, name in enumerate(f.input_names(file.d))} | {FAILED: fails(x)}
        for k, name in enumerate(f.output_names):
            variables[name] = np.where(fails(x), f.model.replacement or 0, (k + 1.0) * function(x))
        file.path(results).parent.mkdir(parents=True, exist_ok=True)
        dataset = xr.Dataset({name: (EVALUATION_AXES, values) for name, values in variables.items()})
        dataset.to_netcdf(file.path(results), engine="netcdf4")
    return statistics_table(study, results)
