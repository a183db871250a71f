"""A user's function with one choice of its parameters, from which integrands or a chain are made."""

import copy
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from extgrid.catalogue.cpu_timer import WarmUpCaller
from extgrid.catalogue.problems import EvaluationCost, identity_of
from extgrid.catalogue.regions import Region
from extgrid.quadrature.calls import Caller
from extgrid.quadrature.evaluation import Function
from extgrid.user_code import loading
from extgrid.user_code.files import UserFiles

CALL_SECONDS = 2.0  # a slow function is called in pieces of about this length, so that progress shows
CALL_OVERHEADS = 50  # but a piece lasts at least this many times the fixed cost of a call


class Statistics(NamedTuple):
    """What a study asks about a function's outputs, beside their mean and standard deviation."""

    quantiles: tuple[float, ...] = ()  # their levels
    above: tuple[float, ...] = ()  # the thresholds of exceedance probabilities
    sensitivity: bool = False  # whether Sobol' indices are wanted


@dataclass
class Model:
    """A user's function with one choice of its parameters."""

    name: str
    reference: str  # file.py:name or package.module:name
    folder: Path  # which paths are relative to
    boundary: str | None = None  # a reference to the function that says where it jumps
    depends: Sequence[str] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    region: Region = field(default_factory=Region)
    outputs: Sequence[str] = ()  # their names; empty if it returns one value for each point
    vectorized: bool = True
    keeps_evaluations: bool = False
    statistics: Statistics | None = None
    retries: int = 0  # for each point that fails
    replacement: float | None = None  # the value for a point that still fails; without one, the run fails
    stated_seconds: float | None = None  # the cost of one evaluation, if the study gives it
    listed_under: str = "integrands"  # the study's key, for messages
    costs: dict[int, EvaluationCost] = field(default_factory=dict)  # as measured, by dimension
    _called: set[int] = field(default_factory=set)  # the dimensions in which this process has called it

    @functools.cached_property
    def identity(self) -> str:
        return identity_of(self.name, self.parameters)

    def cost(self, d: int) -> EvaluationCost:
        return (
            self.costs.get(d, EvaluationCost()) if self.stated_seconds is None else EvaluationCost(self.stated_seconds)
        )

    def bound(self, reference: str) -> Callable[..., Any]:
        """Load one of the user's functions, and bind it to a copy of the parameters, since it may change them."""
        return loading.load(reference, self.folder).with_keywords(copy.deepcopy(dict(self.parameters)))

    def caller(self, f: Function, d: int) -> Caller:
        caller = (Caller if d in self._called else WarmUpCaller)(f, d, self.vectorized)
        self._called.add(d)
        cost = self.cost(d)
        points = max(CALL_SECONDS, CALL_OVERHEADS * cost.call) / cost.point
        caller.largest_piece = 2 ** math.floor(math.log2(max(points, 1)))
        return caller

    def files(self, with_boundary: bool) -> UserFiles:
        references = [self.reference, self.boundary] if with_boundary and self.boundary else [self.reference]
        return UserFiles(f"{self.listed_under}: {self.name}", references, self.depends, self.folder)

    def settings(self) -> list[tuple[str, str]]:
        """Return the settings that affect its numbers and differ from their defaults. Parameters are in `identity`."""
        outputs = [("the number of outputs", f"{len(self.outputs)} outputs")] if len(self.outputs) > 1 else []
        return [*self.region.inputs(), *outputs, *([] if self.vectorized else [("vectorized", "not vectorized")])]
