"""A user's integrands: one record for each choice of parameters and each output. Only jobs ever run their code."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from extgrid.arguments import Floats
from extgrid.catalogue import probes
from extgrid.catalogue.integrands import Integrand
from extgrid.catalogue.user_models import Model
from extgrid.catalogue.user_problems import Integral, UserProblem
from extgrid.quadrature.domains import Cube, Domain
from extgrid.quadrature.evaluation import Evaluator, Function
from extgrid.user_code import loading


class NotRealError(TypeError):
    """A function of one point returned None or a complex number, as Python's (-1) ** 0.5 is. That fails the point."""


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
        self.needs_column_estimates = self.columns > 1 or self.has_distributions
        self.keeps_evaluations, self.replacement = self.model.keeps_evaluations, self.model.replacement

    @property
    def family(self) -> str:
        return f"{self.model.name}.{self.model.outputs[self.column]}" if self.model.outputs else self.model.name

    def input_names(self, d: int) -> list[str]:
        """Return the names that the study gives, or else x0, x1, …, as for x[:, 0], x[:, 1], …."""
        return list(self.model.region.names) or [f"x{axis}" for axis in range(d)]

    def describe_point(self, x: Sequence[float]) -> str:
        """Describe a point with all its digits, so that the user can call the function at exactly that point."""
        if not self.model.region.names:
            return f"x = {list(x)}"
        return ", ".join(f"{name}={value!r}" for name, value in zip(self.model.region.names, x, strict=True))

    @property
    def output_names(self) -> list[str]:
        """The names of all the outputs of its function."""
        return list(self.model.outputs) or ["value"]

    def function(self, with_boundary: bool) -> Function:
        function = self.model.bound(self.model.reference)
        if names := self.model.region.names:
            as_declared = loading.load(self.model.reference, self.model.folder).as_declared
            function = functools.partial(_by_name, function, list(map(as_declared, names)))
        checked = functools.partial(_with_outputs, function, self.model)
        if with_boundary and self.model.boundary:
            vars(checked)["meets_boundary"] = self.model.bound(self.model.boundary)
        return checked

    def evaluator(self, d: int, with_boundary: bool) -> Evaluator:
        f = super().evaluator(d, with_boundary)
        f.domain, f.caller = self.domain(d), self.model.caller(f.f, d)
        return f

    def domain(self, d: int) -> Domain:
        return self.model.region.domain(d, self.model.parameters)

    def volume(self, d: int) -> float:
        return 1.0 if self.model.region.bounds is None else self.domain(d).volume

    def designs(self, d: int) -> int:
        return d + 2 if self.model.statistics and self.model.statistics.sensitivity else 1

    def seconds(self, d: int, n: int) -> float:
        return n * self.model.cost(d).point

    def call_seconds(self, d: int) -> float:
        return self.model.cost(d).call

    def check(self, d: int) -> None:
        is_unbounded = not (isinstance(self.domain(d), Cube) or self.has_distributions)
        if is_unbounded and self.replacement:
            raise ValueError(
                "on_failure: with infinite bounds the number must be 0, since any other has an infinite integral"
            )
        super().check(d)

    def probe(self, d: int, with_boundary: bool) -> list[Floats]:
        return [] if self.model.region.is_cube else probes.placed_points()

    def probe_distributions(self, d: int) -> list[Floats]:
        """Map fixed points through its distributions. They include two corners of the cube, for the extreme tails."""
        unit = np.concatenate([probes.uniform((16, d), seed=11), np.zeros((1, d)), np.ones((1, d))])
        return [probes.rounded(self.domain(d).place(unit)[0])]

    def needs_safeguards(self, d: int) -> bool:
        from extgrid.quadrature.domains.distributions import Distribution  # here, since it imports part of SciPy

        domain = self.domain(d)
        return isinstance(domain, Distribution) and domain.needs_safeguards()


def _by_name(function: Callable[..., Any], names: Sequence[str], x: Floats) -> Any:
    """Call a model with one keyword argument for each axis: a number for one point, and an array for many."""
    return function(**dict(zip(names, x.tolist() if x.ndim == 1 else x.T.copy(), strict=True)))


def _with_outputs(function: Callable[[Floats], Any], model: Model, x: Floats) -> Any:
    """Call a model and check its outputs. If they come as a tuple or a mapping, stack them along the last axis."""
    result = function(x)
    if isinstance(result, Mapping) and model.outputs and set(model.outputs) <= set(result):
        result = tuple(result[name] for name in model.outputs)
    if isinstance(result, tuple) and model.outputs and len(result) == len(model.outputs):
        result = np.stack(np.broadcast_arrays(*result), axis=-1)
    if isinstance(result, np.ndarray | np.number | list | tuple | float | int | complex):
        _check_outputs(np.asarray(result), len(x) if model.vectorized else None, model.outputs)
    elif result is None and not model.vectorized:
        raise NotRealError("it returned None, but must return a number")
    return result


def _check_outputs(values: np.ndarray, points: int | None, outputs: Sequence[str]) -> None:
    if values.dtype.kind == "c":
        message = "it returned complex values; return their real and imaginary parts as two `outputs`"
        raise NotRealError(message) if points is None else TypeError(message)
    if points is not None and values.shape[:1] != (points,):
        return  # `Caller` reports a wrong number of rows
    count = math.prod(values.shape if points is None else values.shape[1:])
    if count != (len(outputs) or 1):
        named = f"`outputs` names {len(outputs)}" if outputs else "one is expected"
        advice = "name each in `outputs`, or reduce them along axis=1"
        raise ValueError(f"it returned {count} values for each point (shape {values.shape}), but {named}; {advice}")
