"""An entry of `models`: a built-in or user-defined chain, with the parameters that it is swept over."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from extgrid.catalogue.chains.base import Chain
from extgrid.catalogue.chains.built_in import MODELS, BuiltInChain
from extgrid.catalogue.chains.quantities import LOG_LIKELIHOOD, QUANTITIES
from extgrid.catalogue.chains.user import UserChain
from extgrid.catalogue.user_models import Model
from extgrid.settings.entries import ProblemEntry, StatedSeconds
from extgrid.settings.expressions import ExactValue
from extgrid.settings.forms import Paths, Reference, one_of
from extgrid.settings.parameters import name_with, swept
from extgrid.settings.sweeps import Parameters


class ModelEntry(ProblemEntry):
    place = "in an entry of `models`"
    noun, registry, built_in_keys = "model", MODELS, ("parameters", "parameter_table", "dimensions")

    function: Reference | None = Field(
        None,
        description="`file.py:name` or `package.module:name`: a function or class that takes d and the parameters. "
        "It returns a mapping or an object with `start`, `move` and `steps`, and optionally `uniforms`, "
        "`log_weight`, `key`, `value` and `resample_below`.",
    )
    parameters: Parameters = Field(
        {},
        description="Keyword arguments of that function, or of a built-in model. Lists are swept, as for an integrand.",
    )
    estimate: Annotated[str, one_of("estimate", QUANTITIES)] = Field(
        LOG_LIKELIHOOD.name,
        description="What to estimate: `log-likelihood`, `likelihood`, or the `mean` of `value` at the last step.",
    )
    exact: ExactValue = Field(
        None,
        description="The true value of that quantity, in any form that `integral` accepts. If absent, the tables "
        "report the variance instead of the mean squared error.",
    )
    depends: Paths = Field(
        [],
        description="Further files that the model uses, such as observations. If one changes, the results are "
        "recomputed.",
    )
    seconds: StatedSeconds | None = Field(
        None,
        description="The time for one particle over all steps, in seconds, which is used to plan the jobs. If "
        "absent, the model is timed briefly.",
    )

    @classmethod
    def expand(cls, short: Any) -> Any:
        entry = super().expand(short)
        if "integral" in entry:
            raise ValueError("a model has no `integral`; give its true value under `exact`")
        if "steps" in entry:
            raise ValueError("`steps` is one of a model's parameters; write `parameters: {steps: …}`")
        return entry

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "d" in self.parameter_names:
            raise ValueError("parameters: the study sets d itself; list its values under `dimensions`")
        if "log_likelihood" in swept(self.shared_parameters) or any("log_likelihood" in row for row in self.rows[:1]):
            raise ValueError("parameters: the results already use the name log_likelihood; rename this parameter")
        return self

    def records(self, folder: Path) -> Iterator[Chain]:
        for choice, parameters in self.choices():
            name = name_with(self.name, choice)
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
