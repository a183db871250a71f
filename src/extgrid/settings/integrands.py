"""An entry of `integrands`: a built-in one, or a user's function with the parameters that it is swept over."""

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
        None,
        description="`file.py:name` or `package.module:name`: a function that maps an (m, d) array of points to m "
        "values.",
    )
    parameters: Parameters = Field(
        {},
        description="Further keyword arguments of the function. Lists are swept: the function is integrated for "
        "every combination of their values. To choose the cases yourself, give a list with one such mapping for each.",
    )
    bounds: Bounds = Field(
        None,
        description="The region of integration: `[low, high]` for all axes, or one pair for each axis. A bound may "
        "be infinite (`inf`). If absent, the unit cube.",
    )
    distributions: Distributions = Field(
        None,
        description="Instead of `bounds`, to estimate E f(X): a distribution of `scipy.stats`, such as `norm(0, 1)`, "
        "or a list with one for each axis.",
    )
    inputs: NamedInputs = Field(
        None,
        description="Instead of `distributions` and `dimensions`: a mapping from the names of the function's "
        "arguments to their distributions.",
    )
    outputs: Annotated[list[Name], Listed] = Field(
        [], max_length=MAX_OUTPUTS, description="The names of the k outputs, if the function returns shape (m, k)."
    )
    vectorized: Truth = Field(
        True, description="If false, the function is called with one point of shape (d,) at a time."
    )
    integral: Integrals = Field(
        None,
        description="The exact value: a number, an expression such as `pi/4`, or `file.py:name` for a function of d "
        "and the parameters. It may also be a mapping with one value for each dimension, `{2: 1/6, 3: 13/64}`, or a "
        "list with one for each output. If absent, the tables report the variance instead of the mean squared error.",
    )
    regularity: Annotated[str, one_of("regularity", JUMPS)] | None = Field(
        None, description="`lipschitz` or `discontinuous`. It selects the theoretical rate that is shown."
    )
    boundary: Reference | None = Field(
        None,
        description="For `boundary-oracle`: a function that takes the lower and upper corners of m boxes, as two (m, "
        "d) arrays, and returns which boxes contain a discontinuity.",
    )
    depends: Paths = Field(
        [],
        description="Further files that the function uses, such as data. If one changes, the results are recomputed.",
    )
    seconds: StatedSeconds | None = Field(
        None,
        description="The time of one evaluation in seconds, which is used to plan the jobs. If absent, the function "
        "is timed briefly.",
    )
    keep_evaluations: Truth = Field(False, description="If true, every input and output is stored in `evaluations/`.")
    retries: Annotated[int, whole(0, MAX_RETRIES)] = Field(
        0,
        description="How many times a point is retried if the function raises an exception or returns a value that "
        "is not finite.",
    )
    on_failure: OnFailure = Field(
        STOP,
        description="What to do if a point still fails. With `stop`, the run lists the failed points and ends with "
        "an error. A number is used as the point's value.",
    )
    statistics: StatisticsEntry | None = Field(
        None,
        description="The statistics to estimate besides the mean and the standard deviation. This implies "
        "`keep_evaluations`.",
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
            raise ValueError(
                f"integral: expected a list with one value for each of the {count} outputs, with null if unknown"
            )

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
        """Return a function that makes this entry's model for one choice of its parameters."""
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
