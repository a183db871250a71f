"""An entry of `models`: a built-in chain or a user's own, with all that it is swept over."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from extgrid.catalogue.chains.base import Chain
from extgrid.catalogue.chains.built_in import MODELS, BuiltInChain
from extgrid.catalogue.chains.quantities import LOG_LIKELIHOOD, QUANTITIES
from extgrid.catalogue.chains.user import UserChain
from extgrid.catalogue.user_integrands import Model
from extgrid.settings import values
from extgrid.settings.integrands import exact_value, expanded
from extgrid.settings.parameters import choices, name_with, refuse_empty_sweeps, swept
from extgrid.settings.sections import Data, Dimension, Listed, Name, Real, Reference, Section, one_of

_BUILT_IN_KEYS = {"name", "parameters", "dimensions"}


class ModelEntry(Section):
    place = "in an entry of `models`"

    name: Name = Field(description="A built-in model, or what to call your own. If absent, its function's name.")
    function: Reference | None = Field(
        None,
        description="`file.py:name` or `package.module:name`: a function or class that takes d and the parameters, "
        "and gives `start`, `move` and `steps`, and any of `uniforms`, `log_weight`, `key` and `value`.",
    )
    parameters: Data = Field(
        {}, description="Arguments of that function, or of a built-in model. Lists are swept, in every combination."
    )
    dimensions: Annotated[list[Dimension], Listed, Field(min_length=1)] | None = Field(
        None, description="In place of the study's."
    )
    estimate: Annotated[str, one_of("estimate", QUANTITIES)] = Field(
        LOG_LIKELIHOOD.name, description="`log-likelihood`, `likelihood`, or the `mean` of `value` at the last step."
    )
    exact: Annotated[Any, BeforeValidator(exact_value)] = Field(
        None,
        description="Its true value, in any form that `integral` takes. Without it tables give the variance.",
    )
    depends: Annotated[list[str], Listed] = Field(
        [], description="Further files, such as observations, whose change makes the results stale."
    )
    seconds: Annotated[Real, Field(gt=0, le=1e5)] | None = Field(
        None, description="What one particle costs over all steps, for sizing jobs. If absent, it is timed briefly."
    )

    @classmethod
    def expand(cls, short: Any) -> Any:
        entry = expanded(short)
        if "integral" in entry:
            raise ValueError("a model has no `integral`; call its true value `exact`")
        if "steps" in entry:
            raise ValueError("`steps` is one of a model's parameters; write `parameters: {steps: …}`")
        if "name" in entry and set(entry) <= _BUILT_IN_KEYS:
            return entry | {"name": values.choice("model", MODELS)(entry["name"])}
        return entry

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.function is None and not self.model_fields_set <= _BUILT_IN_KEYS:
            raise ValueError(
                "needs a `function`, such as model.py:queue; a built-in model takes only `parameters` and `dimensions`"
            )
        if "d" in self.parameters:
            raise ValueError("parameters: the study sets d itself; list its values under `dimensions`")
        if "log_likelihood" in swept(self.parameters):
            raise ValueError("parameters: the results have a log_likelihood of their own; rename this one")
        refuse_empty_sweeps(self.parameters)
        if self.dimensions:
            self.dimensions[:] = sorted(set(self.dimensions))
        return self

    @property
    def count(self) -> int:
        """The models that it stands for."""
        return math.prod(map(len, swept(self.parameters).values()))

    def as_run(self) -> Any:
        if self.function is None:
            given = {key: value for key, value in self.model_dump(include=_BUILT_IN_KEYS).items() if value}
            return given if len(given) > 1 else self.name
        return self.model_dump(exclude_none=True)

    def records(self, folder: Path) -> Iterator[Chain]:
        for choice in choices(self.parameters):
            name, parameters = name_with(self.name, choice), {**self.parameters, **choice}
            if self.function is None:
                yield BuiltInChain(name, MODELS[self.name], parameters, self.dimensions, choice)
                continue
            model = Model(
                name=self.name,
                reference=self.function,
                folder=folder,
                depends=self.depends,
                parameters=parameters,
                stated_seconds=self.seconds,
                listed_under="models",
            )
            yield UserChain(name, model, QUANTITIES[self.estimate], self.exact, self.dimensions, choice)
