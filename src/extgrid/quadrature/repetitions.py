"""How `integrate` estimates: independent repetitions of one design, whose scatter gives the error bar."""

from typing import Any

import numpy as np

from extgrid import curves
from extgrid.arguments import Floats, Words, look_up, whole_number
from extgrid.quadrature.averages import column_averages
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.evidence import Evidence, standard_errors
from extgrid.quadrature.findings import Findings
from extgrid.quadrature.oracle import MAX_STRATA, ORACLE, oracle_column_averages
from extgrid.sampling import BASELINES, Sampler, make_sampler
from extgrid.sampling.foreign import EngineSampler, is_engine
from extgrid.sequences import METHODS


class Design:
    """A method, checked, with its n points."""

    def __init__(self, n: int, d: int, curve: str, method: Any, base: int | None) -> None:
        self.n, self.curve, self.is_oracle = n, curve, method == ORACLE
        self.sampler = _sampler(n, d, curve, method, base)
        if self.is_oracle:
            whole_number("n", n, 1, MAX_STRATA)

    def repeat(self, f: Evaluator, keys: Words) -> Findings:
        evidence, points = Evidence(even=not self.is_oracle), self.n * len(keys)

        def watch(unit: Floats, values: Floats) -> None:
            rows = np.ascontiguousarray(values.T)
            evidence.add(rows, rows, 1 / points, unit[:, 0] if f.d == 1 else None)

        f.watcher = watch
        if self.is_oracle:
            means = oracle_column_averages(f, curves.curve(self.curve, f.d), self.n, keys)
        else:
            means = column_averages(f, self.sampler, [self.n], keys)[0]
        by_column = np.ascontiguousarray(means.T)
        errors, doubts = evidence.review(standard_errors(by_column), f.precisions)
        return Findings.of((by_column.mean(axis=1), errors, np.full(len(errors), len(keys) - 1.0), doubts), points)


def _sampler(n: int, d: int, curve: str, method: Any, base: int | None) -> Sampler:
    if not isinstance(method, str) and is_engine(method):
        if base is not None:
            raise ValueError("an engine takes no base here; give it to the engine itself")
        sampler = EngineSampler(method, d)
        if refusal := sampler.refusal(n):
            raise ValueError(refusal)
        return sampler
    if method == "adaptive":
        raise ValueError("for the method 'adaptive', call extgrid.integrate_adaptive")
    look_up("method", method, dict.fromkeys([*METHODS, ORACLE, *BASELINES]))
    return make_sampler(n, d, curve, "stratified" if method == ORACLE else method, base)
