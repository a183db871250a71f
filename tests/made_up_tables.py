"""Tables with made-up numbers, for tests of what is shown and not of what is computed."""

import pandas as pd

from extgrid.analysis.columns import SERIES


def tables_of(study, cell, rate):
    """Return errors and rates for a study's grid.

    `cell(sampler, d, k, n)` and `rate(sampler, d)` give the entries of a row, where k is the integrand's index.
    """
    errors, rates, indices = [], [], {name: k for k, name in enumerate(study.problems)}
    for sampler, d, f in study.series():
        key = dict(zip(SERIES, [sampler.curve, sampler.method_label, d, f.name], strict=True)) | {"quantity": "mse"}
        rates.append(key | rate(sampler, d))
        errors += [key | {"n": n} | cell(sampler, d, indices[f.name], n) for n in study.sizes if sampler.exists(d, n)]
    return pd.DataFrame(errors), pd.DataFrame(rates)


def own(name="f", **keys):
    """An integrand of the user's, whose file is never opened."""
    return {"name": name, "function": "model.py:f", **keys}


def sweep(name="f", **parameters):
    return [own(name, parameters=parameters)]
