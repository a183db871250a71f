"""A user's integrands: one record for each choice of parameters and each output. Only jobs ever run their code."""

import copy
import functools
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.catalogue import probes
from extgrid.catalogue.cpu_timer import FirstCaller
from extgrid.catalogue.integrands import Integrand
from extgrid.catalogue.regions import Region
from extgrid.catalogue.user_problems import Integral, UserProblem
from extgrid.quadrature.calls import Caller
from extgrid.quadrature.evaluation import Evaluator, Function
from extgrid.user_code import loading
from extgrid.user_code.files import UserFiles

CALL_SECONDS = 2.0  # a slow function is called in pieces of about this length, so that progress shows
CALL_OVERHEADS = 50  # but each is at least this many times what an empty call costs


class EvaluationCost(NamedTuple):
    """What a function costs, in seconds. For a chain that is one step without sorting, and a point is a particle."""

    point: float = 2e-7
    call: float = 0
    steps: float = 1
    width: float = 0  # of a chain's states or its uniform numbers, whichever is more; zero if unknown
    sorted_width: float = 0  # of what it is sorted by


def identity_of(name: str, parameters: Mapping[str, Any]) -> str:
    return f"{name} {json.dumps(parameters, sort_keys=True)}" if parameters else name


@dataclass
class Model:
    """A user's function with one choice of its parameters."""

    name: str
    reference: str  # file.py:name or package.module:name
    folder: Path  # where paths start
    boundary: str | None = None  # the same, for the function that says where it jumps
    depends: Sequence[str] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    region: Region = field(default_factory=Region)
    outputs: Sequence[str] = ()  # none if it has one value
    vectorized: bool = True
    stated_seconds: float | None = None  # of one evaluation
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
        """One of the user's functions, with parameters of its own to keep."""
        return loading.load(reference, self.folder).with_keywords(copy.deepcopy(dict(self.parameters)))

    def caller(self, f: Function, d: int) -> Caller:
        caller = (Caller if d in self._called else FirstCaller)(f, d, self.vectorized)
        self._called.add(d)
        cost = self.cost(d)
        points = max(CALL_SECONDS, CALL_OVERHEADS * cost.call) / cost.point
        caller.largest_piece = 2 ** math.floor(math.log2(max(points, 1)))
        return caller

    def files(self, with_boundary: bool) -> UserFiles:
        references = [self.reference, self.boundary] if with_boundary and self.boundary else [self.reference]
        return UserFiles(f"{self.listed_under}: {self.name}", references, self.depends, self.folder)

    def settings(self) -> list[tuple[str, str]]:
        """Those that bear on its numbers, but for the parameters, and that are not the defaults."""
        outputs = [("the number of outputs", f"{len(self.outputs)} outputs")] if len(self.outputs) > 1 else []
        return [*self.region.inputs(), *outputs, *([] if self.vectorized else [("vectorized", "not vectorized")])]


@dataclass
class UserIntegrand(UserProblem, Integrand):
    """One output of a model."""

    name: str
    model: Model
    column: int = 0
    stated_integral: Integral = None
    jumps: bool | None = None
    dimensions: Sequence[int] | None = None
    swept: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.knows_boundary = self.model.boundary is not None
        self.columns = len(self.model.outputs) or 1
        self.has_distributions = self.model.region.distributions is not None
        self.elaborate = self.columns > 1 or self.has_distributions

    @property
    def family(self) -> str:
        return f"{self.model.name}.{self.model.outputs[self.column]}" if self.model.outputs else self.model.name

    def function(self, with_boundary: bool) -> Function:
        function = self.model.bound(self.model.reference)
        checked = functools.partial(_with_outputs, function, self.model)
        if with_boundary and self.model.boundary:
            vars(checked)["meets_boundary"] = self.model.bound(self.model.boundary)
        return checked

    def evaluator(self, d: int, with_boundary: bool) -> Evaluator:
        f = super().evaluator(d, with_boundary)
        f.domain, f.caller = self.model.region.domain(d, self.model.parameters), self.model.caller(f.f, d)
        return f

    def seconds(self, d: int, n: int) -> float:
        return n * self.model.cost(d).point

    def call_seconds(self, d: int) -> float:
        return self.model.cost(d).call

    def check(self, d: int) -> None:
        self.model.region.domain(d, self.model.parameters)
        super().check(d)

    def probe(self, d: int, with_boundary: bool) -> list[Floats]:
        return [] if self.model.region.is_cube else probes.placed_points()


def _with_outputs(function: Callable[[Floats], Any], model: Model, x: Floats) -> Any:
    """Call a model. Its outputs may be the last axis of an array, a tuple, or a mapping by their names."""
    result = function(x)
    if isinstance(result, Mapping) and model.outputs and set(model.outputs) <= set(result):
        result = tuple(result[name] for name in model.outputs)
    if isinstance(result, tuple) and model.outputs and len(result) == len(model.outputs):
        result = np.stack(np.broadcast_arrays(*result), axis=-1)
    if isinstance(result, np.ndarray | np.number | list | tuple | float | int | complex):
        _check_outputs(np.asarray(result), len(x) if model.vectorized else None, model.outputs)
    return result


def _check_outputs(values: np.ndarray, points: int | None, outputs: Sequence[str]) -> None:
    if values.dtype.kind == "c":
        raise TypeError("it returned complex values; return their real and imaginary parts as two `outputs`")
    if points is not None and values.shape[:1] != (points,):
        return  # the caller has advice for that
    count = math.prod(values.shape if points is None else values.shape[1:])
    if count != (len(outputs) or 1):
        named = f"`outputs` names {len(outputs)}" if outputs else "one is expected"
        mend = "name each in `outputs`, or reduce them along axis=1"
        raise ValueError(f"it returned {count} values a point (shape {values.shape}), but {named}; {mend}")
