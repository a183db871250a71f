"""The methods of `extgrid.simulate`. They move particles step by step, and have no fixed design."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from extgrid.arguments import MAX_DIMENSION, Floats, Words
from extgrid.catalogue import probes
from extgrid.catalogue.methods.base import Method, Style
from extgrid.catalogue.methods.curves import facts_of
from extgrid.catalogue.methods.spec import SamplerSpec
from extgrid.chains.calls import Move
from extgrid.chains.simulation import simulate
from extgrid.curves import CURVES
from extgrid.sampling import Sampler

PROBED_PARTICLES, PROBED_STEPS = 1000, 3


def arguments_of(sampler: SamplerSpec) -> dict[str, Any]:
    """Return the keyword arguments of `simulate` that choose this sampler."""
    return {"method": sampler.method} | ({"curve": sampler.curve} if sampler.curve else {})


def most_sorted(sampler: SamplerSpec) -> int | None:
    """Return how many coordinates a sampler can sort by, or None if it does not sort."""
    return CURVES[sampler.curve].max_dimension if sampler.curve else None


class ChainMethod(Method):
    """A way to run a chain. Its `seconds` are the time that it adds to one step, when sorting by d coordinates."""

    runs_chains = True

    def build(self, sampler: SamplerSpec, d: int, n: int) -> Sampler:
        raise ValueError(f"{self.name} runs chains, and does not generate points in the cube")

    def check(self, sampler: SamplerSpec, d: int, n: int) -> None:
        """Accept any d. The limit is on the width of a model's sort key, which `Chain.check_sampler` checks."""

    def probe_sizes(self, sampler: SamplerSpec, d: int) -> list[int]:
        return []

    def probe_points(self, sampler: SamplerSpec, d: int, n: int, keys: Words) -> list[Floats]:
        """Return the results of short runs with and without weights, ties and a key, and with states of several widths.

        States come from arithmetic that every processor does alike. The weights' last bits do differ, but reach the
        states only by changing an ancestor, with a probability near 10^−10.
        """
        runs: list[tuple[int, Move, dict[str, Any]]] = [
            (d, _drift, {"log_weight": _log_weight}),
            (d + 1, _hop, {}),
            (3, _drift, {"log_weight": _log_weight, "key": lambda t, states: states[:, -2:]}),
            (3, _drift, {}),
        ]
        size, widest = min(n, PROBED_PARTICLES), most_sorted(sampler) or MAX_DIMENSION
        how: dict[str, Any] = {**arguments_of(sampler), "rng": int(keys[0])}
        results = [
            simulate(_start, move, size, PROBED_STEPS, uniforms=min(width, widest), **parts, **how)
            for width, move, parts in runs
        ]
        return [*(run.states for run in results), probes.rounded([run.log_likelihood for run in results])]


class Sorted(ChainMethod):
    """Sequential quasi-Monte Carlo, and array-RQMC. No rate of convergence is proved for it."""

    name = "sqmc"
    look = Style(shares_rate=True)

    def seconds(self, sampler: SamplerSpec, d: int, n: int) -> float:
        return facts_of(sampler.curve).sorting_cost.seconds(d, n)


class Independent(ChainMethod):
    """The ordinary filter, with independent numbers and systematic resampling."""

    name = "mc"

    def __init__(self, look: Style) -> None:
        self.look = look

    def curve_for(self, curve: str) -> str:
        return ""

    def seconds(self, sampler: SamplerSpec, d: int, n: int) -> float:
        return 0

    def error_exponent(self, sampler: SamplerSpec, d: int, jumps: bool | None, sizes: Sequence[int]) -> float | None:
        return -1.0


def _start(u: Floats) -> Floats:
    """Return initial states whose first axis has a heavy tail, and so is sorted by its ranks."""
    return np.column_stack([1 / u[:, 0], u[:, 1:]])


def _drift(t: int, states: Floats, u: Floats) -> Floats:
    return states / 2 + u


def _hop(t: int, states: Floats, u: Floats) -> Floats:
    return np.floor(states + 3 * u)


def _log_weight(t: int, previous: Floats | None, states: Floats) -> Floats:
    """Give a weight of zero to the particle that is furthest out, unless all are equally far."""
    first = states[:, 0]
    return np.where((first == first.max()) & (first > first.min()), -np.inf, -1 - first / (1 + first))
