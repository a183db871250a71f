"""An entry of `integrands`: a built-in one, or a user's function with all that it is swept over."""

import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from extgrid.catalogue.integrands import INTEGRANDS, Integrand
from extgrid.catalogue.regions import Region
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.catalogue.user_models import Model
from extgrid.settings.entries import ProblemEntry, StatedSeconds
from extgrid.settings.expressions import MAX_OUTPUTS, Bounds, Distributions, Integrals
from extgrid.settings.forms import Listed, Name, Paths, Reference, Truth, one_of, whole
from extgrid.settings.parameters import name_with
from extgrid.settings.simulators import MAX_RETRIES, STOP, NamedInputs, OnFailure, StatisticsEntry
from extgrid.settings.sweeps import Parameters

JUMPS = {"lipschitz": False, "discontinuous": True}  # whether an integrand of each regularity has jumps
_LISTED_ONLY_IF_GIVEN = {"parameters", "outputs", "vectorized", "keep_evaluations", "retries", "on_failure"}


class IntegrandEntry(ProblemEntry):
    place = "in an entry of `integrands`"
    noun, registry, built_in_keys = "integrand", INTEGRANDS, ("dimensions",)

    function: Reference | None = Field(
        None, description="`file.py:name` or `package.module:name`: a function from an (m, d) array to m values."
    )
    parameters: Parameters = Field(
        {},
        description="Further arguments of the function, by name. Lists are swept, in every combination. "
        "Or a list of such mappings, one for each case.",
    )
    bounds: Bounds = Field(
        None, description="`[low, high]` for all axes, or a pair for each axis. They may be `inf`. If absent, the cube."
    )
    distributions: Distributions = Field(
        None,
        description="In place of `bounds`, for E f(X): one of `scipy.stats`, as `norm(0, 1)`, or one for each axis.",
    )
    inputs: NamedInputs = Field(
        None,
        description="In place of `distributions` and `dimensions`: a distribution for each of the function's "
        "arguments, by name.",
    )
    outputs: Annotated[list[Name], Listed] = Field(
        [], max_length=MAX_OUTPUTS, description="Names for the columns, if the function returns shape (m, k)."
    )
    vectorized: Truth = Field(True, description="If false, the function takes one point of shape (d,).")
    integral: Integrals = Field(
        None,
        description="The exact value: a number, an expression such as `pi/4`, or `file.py:name` for a function of d "
        "and the parameters. Or one for each dimension, `{2: 1/6, 3: 13/64}`; or a list with one for each output. "
        "Without it tables give the variance.",
    )
    regularity: Annotated[str, one_of("regularity", JUMPS)] | None = Field(
        None, description="`lipschitz` or `discontinuous`, to have the theorem's rate shown."
    )
    boundary: Reference | None = Field(
        None,
        description="For `boundary-oracle`: from two (m, d) arrays of corners, which boxes the integrand jumps in.",
    )
    depends: Paths = Field([], description="Further files, such as data, whose change makes the results stale.")
    seconds: StatedSeconds | None = Field(
        None, description="What one evaluation costs, for sizing jobs. If absent, the function is timed briefly."
    )
    keep_evaluations: Truth = Field(False, description="Whether to store every input and output in `evaluations/`.")
    retries: Annotated[int, whole(0, MAX_RETRIES)] = Field(
        0, description="How often a point is tried again if the function raises there or is not finite."
    )
    on_failure: OnFailure = Field(
        STOP, description="For a point that still fails: `stop`, to list it and fail; or a number to use as its value."
    )
    statistics: StatisticsEntry | None = Field(
        None, description="What to estimate beside the mean and the standard deviation. It keeps the evaluations."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.distributions is not None and (self.bounds is not None or self.boundary is not None):
            raise ValueError(f"give `{'bounds' if self.bounds else 'boundary'}` or `distributions`, not both")
        if len(set(self.outputs)) < len(self.outputs):
            raise ValueError("outputs: two have the same name; rename one")
        self._check_inputs()
        self._check_integrals()
        return self

    def _check_inputs(self) -> None:
        if self.inputs is None:
            return
        if others := [key for key in ("bounds", "distributions", "boundary") if getattr(self, key) is not None]:
            raise ValueError(f"give `inputs` or `{others[0]}`, not both")
        if self.dimensions not in (None, [len(self.inputs)]):
            raise ValueError(f"dimensions: its {len(self.inputs)} `inputs` set the dimension, so leave this key out")
        for key, names in (("parameters", self.parameter_names), ("outputs", self.outputs)):
            if shared := [name for name in self.inputs if name in names]:
                raise ValueError(f"{shared[0]} is in both `inputs` and `{key}`; rename or remove one")

    @property
    def own_dimensions(self) -> list[int] | None:
        return [len(self.inputs)] if self.inputs else self.dimensions

    def _check_integrals(self) -> None:
        count, is_code = len(self.outputs) or 1, isinstance(self.integral, str) and ":" in self.integral
        stated = len(self.integral) if isinstance(self.integral, list) else 1
        if self.integral is not None and not is_code and stated != count:
            raise ValueError(f"integral: expected a list of one for each of the {count} outputs, with null if unknown")

    @property
    def count(self) -> int:
        return super().count * (len(self.outputs) or 1)

    def as_run(self) -> Any:
        if self.function is None:
            return super().as_run()
        return self.model_dump(exclude_none=True, exclude=_LISTED_ONLY_IF_GIVEN - self.model_fields_set)

    def records(self, folder: Path) -> Iterator[Integrand]:
        if self.function is None:
            yield INTEGRANDS[self.name].in_dimensions(self.dimensions)
            return
        make_model, dimensions = self._model_maker(self.function, folder), self.own_dimensions
        families = [f"{self.name}.{output}" for output in self.outputs] or [self.name]
        for choice, parameters in self.choices():
            model = make_model(parameters=parameters)
            for column, family in enumerate(families):
                yield UserIntegrand(
                    name=name_with(family, choice),
                    model=model,
                    column=column,
                    stated_integral=self.integral[column] if isinstance(self.integral, list) else self.integral,
                    jumps=None if self.regularity is None else JUMPS[self.regularity],
                    dimensions=dimensions,
                    swept=choice,
                )

    def _model_maker(self, function: str, folder: Path) -> Callable[..., Model]:
        """All models of a sweep share everything but their parameters."""
        return functools.partial(
            Model,
            name=self.name,
            reference=function,
            folder=folder,
            boundary=self.boundary,
            depends=self.depends,
            region=self._region,
            outputs=self.outputs,
            vectorized=self.vectorized,
            keeps_evaluations=self.keep_evaluations or self.statistics is not None,
            statistics=self.statistics.record() if self.statistics else None,
            retries=self.retries,
            replacement=None if isinstance(self.on_failure, str) else self.on_failure,
            stated_seconds=self.seconds,
        )

    @property
    def _region(self) -> Region:
        if self.inputs:
            return Region(None, list(self.inputs.values()), list(self.inputs))
        return Region(self.bounds, self.distributions)
