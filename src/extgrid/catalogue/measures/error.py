"""The error of integration."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from extgrid.arguments import Floats
from extgrid.catalogue.integrands import Integrand
from extgrid.catalogue.measures import flag_reasons
from extgrid.catalogue.measures.base import Cell, Claim, Measure, P, Series
from extgrid.catalogue.measures.bootstrap import Bootstrap, interval
from extgrid.catalogue.measures.error_shape import error_shape
from extgrid.catalogue.methods import METHODS
from extgrid.catalogue.samplers import SamplerName

ROUNDING = 8 * np.finfo(float).eps  # a relative error below this counts as zero


class SquaredError(Measure[P]):
    """A measure of estimates by their mean squared error, or by their variance where the exact value is unknown."""

    integrates = True
    column = "mse"
    meanings = MappingProxyType(
        {
            "bias": "The mean minus the integral. For an unbiased sampler this is only sampling error.",
            "mse": "The mean squared error of one repetition, or its variance where no integral is known.",
            "mse_low": "The lower end of the 95 % bootstrap interval for mse. It is too narrow with few repetitions.",
            "mse_high": "The upper end of that interval for mse.",
            "exact_mse": "The mean squared error from a formula, where one is known.",
            "variance_reduction": (
                "Monte Carlo's mean squared error at the same n, divided by mse: above 1 is better. For a "
                "user-defined function, the study must include the method iid or the sample size 1."
            ),
            "skewness": (
                "The skewness of the repetitions, if there are at least 10. For normal errors it is 0, with a "
                "standard error of √(6/repetitions)."
            ),
            "excess_kurtosis": (
                "The excess kurtosis of the repetitions, if there are at least 10. For normal errors it is 0, with a "
                "standard error of √(24/repetitions). It is large if a few repetitions dominate the error."
            ),
            "coverage": (
                "The fraction of random groups of ten repetitions whose 95 % Student's t interval contains the "
                "integral. It needs a known integral and at least 50 repetitions."
            ),
        }
    )
    quantities = MappingProxyType({"mse": "mean squared error", "variance": "variance"})
    caveats = MappingProxyType(
        {"variance": "No integral is known{share}, so the variance is used, which cannot show a bias."}
    )
    figure = "errors"
    roots = MappingProxyType({"mse": "root mean squared error", "variance": "standard deviation"})
    compares_constants = True


class Error(SquaredError[Integrand]):
    name = "error"
    monte_carlo = METHODS["iid"]

    def check(self, samplers: Sequence[SamplerName], integrands: Sequence[Integrand], coordinates: int) -> None:
        if not integrands:
            raise ValueError("integrands: missing. Name at least one, as in `integrands: [smooth]`")
        needs_boundary = next((sampler.method for sampler in samplers if sampler.record.needs_boundary), None)
        for f in integrands:
            if needs_boundary and not f.knows_boundary:
                raise ValueError(f"integrands: {f.name} needs a `boundary` function for the method {needs_boundary}")

    def problems(self, integrands: Sequence[Integrand], settings: Mapping[str, Any]) -> Sequence[Integrand]:
        return integrands

    def cell(self, series: Series[Integrand], n: int, stored: Mapping[str, Floats]) -> Cell:
        sampler, d, f, bootstrap = series
        cell = error_cell(stored["estimate"], f.integral(d), bootstrap)
        cell.row["exact_mse"] = sampler.record.exact_mse(sampler, f, d, n)
        return cell

    def claim(self, series: Series[Integrand], sizes: Sequence[int], left_out: int) -> Claim:
        sampler, d, f, bootstrap = series
        exponent = sampler.record.error_exponent(sampler, d, f.jumps, sizes)
        return error_claim(exponent, "integral" if f.integral(d) is None else None, bootstrap)


def mean_and_variance(values: Floats) -> tuple[float, float]:
    """Return what NumPy's `mean` and `var(ddof=1)` do, in a quarter of their time for a few values."""
    count = len(values)
    mean = values.sum() / count
    return mean, ((values - mean) ** 2).sum() / (count - 1) if count > 1 else math.nan


def error_cell(estimates: Floats, exact: float | None, bootstrap: Bootstrap | None) -> Cell:
    """Compute the mean squared error of the estimates, or their variance if `exact` is None."""
    row: dict[str, Any]
    if exact is None:
        centre, variance = mean_and_variance(estimates)
        row, resampled = {"quantity": "variance", "mse": variance}, _resampled_variances(estimates - centre, bootstrap)
    else:
        centre = exact
        row, resampled = _mean_squared_error(estimates - exact, bootstrap)
    row["mse_low"], row["mse_high"] = interval(resampled)
    only_rounding = row["mse"] <= (ROUNDING * centre) ** 2
    row["integral"] = exact
    row |= error_shape(estimates, exact)
    row["flag"] = flag_reasons.FEW_CARRY if not only_rounding and flag_reasons.few_carry(estimates - centre) else ""
    return Cell(row, 0.0 if only_rounding else row["mse"], resampled)


def error_claim(exponent: float | None, unknown: str | None, bootstrap: Bootstrap | None) -> Claim:
    """Describe a fit. If the exact value is not known, `unknown` is the word for it, such as "integral"."""
    if unknown is None:
        return Claim("mse", exponent, [])
    repetitions = "" if bootstrap else ", and only one repetition"
    return Claim("variance", exponent, [f"variance: no known {unknown}{repetitions}"])


def _mean_squared_error(errors: Floats, bootstrap: Bootstrap | None) -> tuple[dict[str, Any], Floats | None]:
    squares, count = errors**2, len(errors)
    row = {"quantity": "mse", "bias": errors.sum() / count, "mse": squares.sum() / count}
    return row, bootstrap.means(squares) if bootstrap else None


def _resampled_variances(deviations: Floats, bootstrap: Bootstrap | None) -> Floats | None:
    if bootstrap is None:
        return None
    count = len(deviations)
    spreads = np.maximum(bootstrap.means(deviations**2) - bootstrap.means(deviations) ** 2, 0)
    return spreads * count / (count - 1)
