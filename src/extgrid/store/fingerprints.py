"""What today's code computes, as seen through the catalogue's probes."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Words
from extgrid.catalogue.methods import CHAIN_METHODS, METHODS
from extgrid.catalogue.probes import fingerprint, rounded
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.quadrature.evaluation import Evaluator
from extgrid.runner.compute import keys_of

SEED = 2014
REPETITIONS = (0, 999_999)  # the first and the last that a study can have
SHIPPED = METHODS.shipped | CHAIN_METHODS.shipped


class Probe(NamedTuple):
    """One question to the code."""

    key: str  # under which a label keeps the answer
    about: str
    shipped: bool  # the code that answers is all the package's
    ask: Callable[[], str]


class Prober:
    """Makes probes, and runs each at most once."""

    def __init__(self) -> None:
        self._answers: dict[str, str] = {}

    def answer(self, probe: Probe) -> str:
        if probe.key not in self._answers:
            self._answers[probe.key] = probe.ask()
        return self._answers[probe.key]

    def of_sampler(self, sampler: SamplerName, d: int, n: int, integrates: bool) -> Probe:
        """Its design of n points; and if it `integrates`, its whole estimates at sizes up to n."""

        def ask() -> str:
            points = fingerprint(sampler.record.probe_points(sampler, d, n, _keys(sampler, d, n)))
            sizes = [size for size in sampler.record.probe_sizes(sampler, d) if size <= n and sampler.exists(d, size)]
            return points + (self.answer(self._of_estimates(sampler, d, sizes)) if integrates and sizes else "")

        if sampler.record.is_user_code:  # its code is read, and never run here
            return Probe("own sampler", sampler.label, True, str)
        key = f"{'sampler' if integrates else 'points'} {sampler.label} d{d} n{n}"
        return Probe(key, sampler.label, sampler.method in SHIPPED, ask)

    def of_problem(self, problem: Problem, d: int, with_boundary: bool) -> Probe:
        key = f"integrand {problem.identity} d{d}" + (" boundary" if with_boundary else "")
        return Probe(key, problem.name, problem.shipped, lambda: fingerprint(problem.probe(d, with_boundary)))

    def of_columns(self, sampler: SamplerName) -> Probe:
        """What it does with several columns, or with distributions."""

        def ask() -> str:
            return fingerprint(sampler.record.probe_columns(sampler, _keys(sampler, 2, 1)))

        return Probe(f"columns {sampler.path}", sampler.label, sampler.method in SHIPPED, ask)

    def _of_estimates(self, sampler: SamplerName, d: int, sizes: list[int]) -> Probe:
        ask = functools.partial(_estimates, sampler, d, sizes)
        return Probe(f"estimates {sampler.label} d{d} n{sizes[-1]}", sampler.label, False, ask)


def _estimates(sampler: SamplerName, d: int, sizes: list[int]) -> str:
    method, keys = sampler.record, _keys(sampler, d, sizes[-1])
    estimates = (method.estimates(sampler, Evaluator(f, d), sizes, keys) for f in method.probe_integrands)
    return fingerprint(map(rounded, estimates))


def _keys(sampler: SamplerName, d: int, n: int) -> Words:
    repetitions = REPETITIONS if sampler.random else REPETITIONS[:1]
    return np.concatenate([keys_of(SEED, sampler, d, "probe", n, range(r, r + 1)) for r in repetitions])
