"""The columns of errors.csv by which samplers are compared: `variance_reduction`, and the shape of the errors.

`variance_reduction` is Monte Carlo's mean squared error at the same n, divided by the row's `mse`. Monte Carlo's is the
first of these that is available:

1. σ²/n, from the exact variance σ² of a built-in integrand.
2. The `mse` of the study's Monte Carlo method at that n, which is `iid`, or `mc` for chains.
3. σ²/n, with σ² estimated by the `mse` at n = 1 of the built-in random methods, whose one point is uniform.

The last two use only rows that have no flag. `skewness` and `excess_kurtosis` are those of the repetitions about their
mean, as `scipy.stats.skew` and `scipy.stats.kurtosis` give them, and need 10 repetitions. `coverage` is the fraction
of groups of ten repetitions whose Student's 95 % interval contains the integral. It needs the integral and 50
repetitions.

All four are empty unless the repetitions vary by more than rounding. So they are empty for a deterministic method, for
a rule that is exact, and where every point misses the integrand's support. `variance_reduction` is also empty where the
estimates contradict the stated integral, since `mse` is then not to be trusted.
"""

import numpy as np
import pandas as pd

from extgrid.analysis.columns import COMPARISON, FLAG
from extgrid.catalogue.measures import flag_reasons
from extgrid.settings.study import Study

_CASE = ["dimension", "integrand"]
_NO_SPREAD = {flag_reasons.ROUNDING, flag_reasons.NO_HIT, flag_reasons.ALL_ALIKE}


def with_comparison(study: Study, errors: pd.DataFrame) -> pd.DataFrame:
    """Complete the columns COMPARISON of a flagged table, which has all the samplers of each of its problems."""
    varies = (errors["standard_error"] > 0) & ~_has_flag(errors, _NO_SPREAD)
    is_measured = (errors["mse"] > 0) & ~_has_flag(errors, {flag_reasons.CONTRADICTED})
    references = errors[varies & is_measured & (errors[FLAG] == "")]
    monte_carlo = (
        _from_exact_variances(study, errors)
        .fillna(_from_monte_carlo_rows(study, errors, references))
        .fillna(_from_single_points(study, errors, references))
    )
    errors = errors.assign(variance_reduction=monte_carlo / errors["mse"].where(is_measured))
    errors.loc[~varies, COMPARISON] = np.nan
    return errors


def _has_flag(errors: pd.DataFrame, flags: set[str]) -> pd.Series:
    return errors[FLAG].isin([entry for entry in set(errors[FLAG]) if flags.intersection(flag_reasons.split(entry))])


def _from_exact_variances(study: Study, errors: pd.DataFrame) -> pd.Series:
    cases = zip(errors["dimension"].tolist(), errors["integrand"].tolist(), strict=True)
    variances = [study.problems[name].variance(d) for d, name in cases]
    return pd.Series(variances, errors.index, dtype=float) / errors["n"]


def _from_monte_carlo_rows(study: Study, errors: pd.DataFrame, references: pd.DataFrame) -> pd.Series:
    labels = [sampler.method_label for sampler in study.samplers if sampler.record is study.measured.monte_carlo]
    return _mean_mse(references[references["method"].isin(labels)], [*_CASE, "n"], errors)


def _from_single_points(study: Study, errors: pd.DataFrame, references: pd.DataFrame) -> pd.Series:
    uniform = [s.method_label for s in study.samplers if s.record.averages_points and not s.record.is_user_code]
    is_single_point = (references["n"] == 1) & references["method"].isin([] if study.measured.runs_chains else uniform)
    return _mean_mse(references[is_single_point], _CASE, errors) / errors["n"]


def _mean_mse(rows: pd.DataFrame, keys: list[str], errors: pd.DataFrame) -> pd.Series:
    """For each row of `errors`, return the mean `mse` of those `rows` that have the same keys, or NaN."""
    return errors[keys].join(rows.groupby(keys)["mse"].mean(), on=keys)["mse"]
