"""Fingerprints of what the installed package computes.

A probe runs a sampler or a built-in integrand on fixed inputs, and its fingerprint is a digest of the result. A raw
file stores the fingerprints from when it was written, so an upgrade invalidates only the files whose numbers it would
change.
"""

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
from extgrid.store.seeds import keys_of

SEED = 2014
REPETITIONS = (0, 999_999)  # the first and the last that a study can have
SHIPPED = METHODS.shipped | CHAIN_METHODS.shipped


class Probe(NamedTuple):
    """One computation on fixed inputs."""

    key: str  # under which the metadata keeps the answer
    about: str  # the sampler or integrand, for messages
    shipped: bool  # it runs only the package's code, and so cannot change while the package does not
    run: Callable[[], str]


class Prober:
    """Makes probes, and runs each at most once."""

    def __init__(self) -> None:
        self._answers: dict[str, str] = {}

    def answer(self, probe: Probe) -> str:
        if probe.key not in self._answers:
            self._answers[probe.key] = probe.run()
        return self._answers[probe.key]

    def of_sampler(self, sampler: SamplerName, d: int, n: int, integrates: bool) -> Probe:
        """Probe some of its n points; and if the study `integrates`, also whole estimates at sizes up to n."""

        def run() -> str:
            points = fingerprint(sampler.record.probe_points(sampler, d, n, _keys(sampler, d, n)))
            sizes = [size for size in sampler.record.probe_sizes(sampler, d) if size <= n and sampler.exists(d, size)]
            return points + (self.answer(self._of_estimates(sampler, d, sizes)) if integrates and sizes else "")

        if sampler.record.is_user_code:  # its source is compared instead, so its fingerprint is empty
            return Probe("own sampler", sampler.label, True, str)
        key = f"{'sampler' if integrates else 'points'} {sampler.label} d{d} n{n}"
        return Probe(key, sampler.label, sampler.method in SHIPPED, run)

    def of_problem(self, problem: Problem, d: int, with_boundary: bool) -> Probe:
        key = f"integrand {problem.identity} d{d}" + (" boundary" if with_boundary else "")
        return Probe(key, problem.name, problem.shipped, lambda: fingerprint(problem.probe(d, with_boundary)))

    def of_columns(self, sampler: SamplerName) -> Probe:
        """Probe its estimates for a function with several outputs, or with distributions."""

        def run() -> str:
            return fingerprint(sampler.record.probe_columns(sampler, _keys(sampler, 2, 1)))

        return Probe(f"columns {sampler.path}", sampler.label, sampler.method in SHIPPED, run)

    def of_distributions(self, problem: Problem, d: int) -> Probe:
        """Probe the quantiles of the very distributions that a study gives a problem."""
        key = f"distributions {problem.identity} d{d}"
        return Probe(key, problem.family, True, lambda: fingerprint(problem.probe_distributions(d)))

    def of_rare_events(self, sampler: SamplerName, d: int) -> list[Probe]:
        """Probe its estimates of a rare event, if it has a separate algorithm for distributions."""
        method = sampler.record

        def run() -> str:
            return fingerprint(method.probe_distributions(sampler, d, _keys(sampler, d, 1)))

        has_one = method.algorithms(has_distributions=True) != method.algorithms(has_distributions=False)
        key = f"rare events {sampler.path} d{d}"
        return [Probe(key, sampler.label, sampler.method in SHIPPED, run)] if has_one else []

    def _of_estimates(self, sampler: SamplerName, d: int, sizes: list[int]) -> Probe:
        run = functools.partial(_estimates, sampler, d, sizes)
        return Probe(f"estimates {sampler.label} d{d} n{sizes[-1]}", sampler.label, False, run)


def _estimates(sampler: SamplerName, d: int, sizes: list[int]) -> str:
    method, keys = sampler.record, _keys(sampler, d, sizes[-1])
    estimates = (method.estimates(sampler, Evaluator(f, d), sizes, keys) for f in method.probe_integrands)
    return fingerprint(map(rounded, estimates))


def _keys(sampler: SamplerName, d: int, n: int) -> Words:
    repetitions = REPETITIONS if sampler.random else REPETITIONS[:1]
    return np.concatenate([keys_of(SEED, sampler, d, "probe", n, range(r, r + 1)) for r in repetitions])
