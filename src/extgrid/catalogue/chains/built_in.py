"""The library's models with exact answers."""

import functools
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from extgrid.arguments import Floats, unknown, whole_number
from extgrid.catalogue import probes
from extgrid.catalogue.chains.base import Chain
from extgrid.catalogue.chains.quantities import LIKELIHOOD, LOG_LIKELIHOOD, MEAN, Quantity
from extgrid.catalogue.chains.runs import Runnable, Shape
from extgrid.catalogue.problems import EvaluationCost, identity_of
from extgrid.catalogue.registry import Registry
from extgrid.chains import models

MAX_STEPS = 10_000  # a model is made, with all its observations, whenever a study is loaded
PROBED_PARTICLES, PROBED_STEPS = 512, 3

# Seconds for one step without sorting
STEP_SECONDS, PARTICLE_SECONDS, COORDINATE_SECONDS = 6e-5, 1e-8, 2.5e-8


class Kind(NamedTuple):
    """The record of a chain model: its class, and the quantity that the class's `exact` is the true value of."""

    make: type[models.Model]
    quantity: Quantity

    @property
    def name(self) -> str:
        return self.make.name

    @property
    def parameters(self) -> list[str]:
        """The names of the parameters that a study may set."""
        return [name for name in inspect.signature(self.make).parameters if name != "d"]


MODELS: Registry[Kind] = Registry(
    Kind(models.LinearGaussian, LOG_LIKELIHOOD),
    Kind(models.GeometricAsian, MEAN),
    Kind(models.PositiveWalk, LIKELIHOOD),
)


@dataclass
class BuiltInChain(Chain):
    name: str
    kind: Kind
    parameters: Mapping[str, Any] = field(default_factory=dict)
    dimensions: Sequence[int] | None = None
    swept: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.quantity, self.shipped = self.kind.quantity, self.kind.name in MODELS.shipped
        self._model = functools.cache(lambda d: self.kind.make(d=d, **self.parameters))
        self._shape = functools.cache(self._find_shape)
        self._exact = functools.cache(lambda d: self._model(d).exact)

    @functools.cached_property
    def identity(self) -> str:
        return identity_of(self.family, self.parameters)

    @property
    def family(self) -> str:
        return self.kind.name

    @property
    def may_fail_by_user_error(self) -> bool:
        return bool(self.parameters)

    def describe(self, error: BaseException) -> str:
        return f"  {error}\n  Its parameters may be too extreme."

    def check(self, d: int) -> None:
        for name in self.parameters:
            if name not in self.kind.parameters:
                raise ValueError(f"parameters: {unknown('parameter', name, self.kind.parameters)}")
        try:
            whole_number("steps", self.parameters.get("steps", 1), 1, MAX_STEPS)
            self._model(d)
        except (TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"parameters: {error}") from None

    def chain(self, d: int) -> Runnable:
        return Runnable.of(self._model(d))

    def integral(self, d: int) -> float | None:
        return self._exact(d)

    def sorted_width(self, d: int) -> int:
        return self._shape(d).sorted_width

    def cost(self, d: int) -> EvaluationCost:
        return EvaluationCost(
            PARTICLE_SECONDS + COORDINATE_SECONDS * d, STEP_SECONDS, self._model(d).steps, *self._shape(d)
        )

    def probe(self, d: int, with_boundary: bool) -> list[Floats]:
        """Call its functions at the first steps and the last. Resampling would amplify rounding, so there is none."""
        chain = self.chain(d)
        u = probes.uniform((PROBED_STEPS + 1, PROBED_PARTICLES, chain.uniforms), seed=10)
        times = sorted({*range(min(PROBED_STEPS, chain.steps)), chain.steps - 1})
        previous, states = None, np.asarray(chain.start(u[0]))
        answers: list[Any] = []
        for t, uniforms in zip(times, u, strict=False):
            if t:
                previous, states = states, np.asarray(chain.move(t, states.copy(), uniforms))
            answers += [states, chain.key(t, states) if chain.key else 0]
            if chain.log_weight:
                log_weights = np.asarray(chain.log_weight(t, previous, states))
                answers += [np.isfinite(log_weights), np.nan_to_num(log_weights, neginf=0)]
        answers.append(chain.value(states) if chain.value else 0)
        totals = [probes.rounded(probes.totals(np.array(answer, float, ndmin=1))) for answer in answers]
        return [*totals, np.array([chain.steps], float), *super().probe(d, with_boundary)]

    def _find_shape(self, d: int) -> Shape:
        return self.chain(d).shape()
