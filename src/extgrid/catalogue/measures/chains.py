"""The error of a particle filter, or of a population of Markov chains."""

from collections.abc import Mapping, Sequence
from typing import Any

from extgrid.arguments import Floats
from extgrid.catalogue.chains.base import NO_COLLAPSE, Chain
from extgrid.catalogue.measures import flag_reasons
from extgrid.catalogue.measures.base import Cell, Claim, Series
from extgrid.catalogue.measures.error import SquaredError, error_cell, error_claim
from extgrid.catalogue.methods import CHAIN_METHODS
from extgrid.catalogue.samplers import SamplerName

COLLAPSED_FRACTION = 0.1  # a combination is flagged if at least this fraction of its runs collapsed


class Chains(SquaredError[Chain]):
    name = "chains"
    variables = ("estimate", "log_likelihood", "collapse_step")  # the last is NaN in results of version 0.2.0
    runs_chains = True
    monte_carlo = CHAIN_METHODS["mc"]

    def check(self, samplers: Sequence[SamplerName], integrands: Sequence[Chain], coordinates: int) -> None:
        if not integrands:
            raise ValueError("models: missing. Name at least one, as in `models: [linear-gaussian]`")

    def problems(self, integrands: Sequence[Chain], settings: Mapping[str, Any]) -> Sequence[Chain]:
        return integrands

    def cell(self, series: Series[Chain], n: int, stored: Mapping[str, Floats]) -> Cell:
        """Compute the errors of single runs, and pool the runs into an unbiased `mean`.

        A single run of a filter is biased, so a plain average would be flagged as contradicting the exact answer.
        """
        _, d, model, bootstrap = series
        cell = error_cell(stored["estimate"], model.integral(d), bootstrap)
        if len(stored["estimate"]) > 1:
            cell.row.update(model.quantity.pooled(stored["estimate"], stored["log_likelihood"])._asdict())
        if (stored["collapse_step"] > NO_COLLAPSE).mean() >= COLLAPSED_FRACTION:
            cell.row["flag"] = flag_reasons.joined([flag_reasons.COLLAPSED, cell.row["flag"]])
        return cell

    def claim(self, series: Series[Chain], sizes: Sequence[int], left_out: int) -> Claim:
        sampler, d, model, bootstrap = series
        exponent = sampler.record.error_exponent(sampler, d, None, sizes)
        return error_claim(exponent, "exact answer" if model.integral(d) is None else None, bootstrap)
