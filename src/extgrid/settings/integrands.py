"""An entry of `integrands`: a built-in one, or a user's function with all that it is swept over."""

import math
import reprlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from extgrid.catalogue import expressions
from extgrid.catalogue.integrands import INTEGRANDS, Integrand
from extgrid.catalogue.regions import Region
from extgrid.catalogue.user_integrands import Model, UserIntegrand
from extgrid.settings import values
from extgrid.settings.parameters import choices, name_with, refuse_empty_sweeps, swept, typed
from extgrid.settings.sections import Data, Dimension, Listed, Name, Real, Reference, Section, Truth, one_of

JUMPS = {"lipschitz": False, "discontinuous": True}
MAX_OUTPUTS = 100
MAX_AXES = 64

_DIMENSION: TypeAdapter[int] = TypeAdapter(Dimension)


def _expression(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"expected a number or an expression such as pi/4, not {reprlib.repr(value)}")
    text = str(typed(value) if isinstance(value, str) else value)
    expressions.parse(text)
    return text


def _one_integral(value: Any) -> float | str | None:
    if value is None:
        return None
    if callable(value) or (isinstance(value, str) and ":" in value):
        return values.reference(value)
    try:
        return values.real(value)
    except ValueError:
        if not isinstance(value, str) or value.lower().lstrip("+-.") in ("nan", "inf"):
            raise
    return _expression(value)


def _integral(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [exact_value(item) for item in _rejoined(value[: MAX_OUTPUTS + 1])]
    return exact_value(value)


def exact_value(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {_DIMENSION.validate_python(d): _one_integral(item) for d, item in value.items()}
    return _one_integral(value)


def _pair(value: Any) -> list[str]:
    limits = _rejoined(value) if isinstance(value, list | tuple) else []
    if len(limits) != 2:
        raise ValueError("expected [low, high], or one such pair an axis, as in [[0, 1], [0, inf]]")
    return list(map(_expression, limits))


def _bounds(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    by_axis = isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple)
    return None if value is None else list(map(_pair, value[: MAX_AXES + 1])) if by_axis else _pair(value)


def _distributions(value: Any) -> Any:
    texts = _rejoined(values.listed(value))
    if value is not None and not (texts and all(isinstance(text, str) for text in texts)):
        raise ValueError("expected a text such as norm(0, 1), or a list of one an axis")
    if value is None or isinstance(value, str):
        return value and _expression(value)
    return list(map(_expression, texts))


def _rejoined(items: Any) -> list[Any]:
    """Within [ ], YAML cuts norm(0, 1) at its comma."""
    joined: list[Any] = []
    for item in items:
        if joined and _is_cut(joined[-1]) and isinstance(item, str):
            joined[-1] += f", {item}"
        else:
            joined.append(item)
    return joined


def expanded(short: Any) -> dict[str, Any]:
    """The mapping that a name or a reference stands for. A user's function gives its name, if none is stated."""
    if callable(short) or (isinstance(short, str) and ":" in short):
        short = {"function": short}
    entry = _rejoined_keys(short) if isinstance(short, Mapping) else {"name": short}
    if entry.get("function") is not None:
        return {"name": values.reference(entry["function"]).rpartition(":")[2]} | entry
    return entry


def _rejoined_keys(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Within { } it does too, and takes the rest for a key."""
    joined: dict[str, Any] = {}
    last = ""
    for key, value in entry.items():
        if value is None and last in ("distributions", "integral", "exact") and _is_cut(joined[last]):
            joined[last] += f", {key}"
        else:
            joined[last := key] = value
    return joined


def _is_cut(text: Any) -> bool:
    return isinstance(text, str) and text.count("(") > text.count(")")


class IntegrandEntry(Section):
    place = "in an entry of `integrands`"

    name: Name = Field(description="Its name in the results. If absent, the function's.")
    function: Reference | None = Field(
        None, description="`file.py:name` or `package.module:name`: a function from an (m, d) array to m values."
    )
    parameters: Data = Field(
        {}, description="Further arguments of the function, by name. Lists are swept, in every combination."
    )
    dimensions: Annotated[list[Dimension], Listed, Field(min_length=1)] | None = Field(
        None, description="In place of the study's. This is the one key that a built-in integrand takes."
    )
    bounds: Annotated[Any, BeforeValidator(_bounds)] = Field(
        None, description="`[low, high]` for all axes, or one pair an axis. They may be `inf`. If absent, the cube."
    )
    distributions: Annotated[Any, BeforeValidator(_distributions)] = Field(
        None, description="In place of `bounds`, for E f(X): one of `scipy.stats` such as `norm(0, 1)`, or one an axis."
    )
    outputs: Annotated[list[Name], Listed] = Field(
        [], max_length=MAX_OUTPUTS, description="Names for the columns, if the function returns shape (m, k)."
    )
    vectorized: Truth = Field(True, description="If false, the function takes one point of shape (d,).")
    integral: Annotated[Any, BeforeValidator(_integral)] = Field(
        None,
        description="The exact value: a number, an expression such as `pi/4`, or `file.py:name` for a function of d "
        "and the parameters. Or one a dimension, `{2: 1/6, 3: 13/64}`; or a list of one an output. Without it tables "
        "give the variance.",
    )
    regularity: Annotated[str, one_of("regularity", JUMPS)] | None = Field(
        None, description="`lipschitz` or `discontinuous`, to have the theorem's rate shown."
    )
    boundary: Reference | None = Field(
        None,
        description="For `boundary-oracle`: from two (m, d) arrays of corners, which boxes the integrand jumps in.",
    )
    depends: Annotated[list[str], Listed] = Field(
        [], description="Further files, such as data, whose change makes the results stale."
    )
    seconds: Annotated[Real, Field(gt=0, le=1e5)] | None = Field(
        None, description="What one evaluation costs, for sizing jobs. If absent, the function is timed briefly."
    )

    @classmethod
    def expand(cls, short: Any) -> Any:
        entry = expanded(short)
        if "name" in entry and set(entry) <= {"name", "dimensions"}:
            return entry | {"name": values.choice("integrand", INTEGRANDS)(entry["name"])}
        return entry

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.function is None and not self.model_fields_set <= {"name", "dimensions"}:
            raise ValueError(
                "needs a `function`, such as model.py:payoff; a built-in integrand takes only `dimensions`"
            )
        if self.distributions is not None and (self.bounds is not None or self.boundary is not None):
            raise ValueError(f"give `{'bounds' if self.bounds else 'boundary'}` or `distributions`, not both")
        if len(set(self.outputs)) < len(self.outputs):
            raise ValueError("outputs: two have the same name; rename one")
        refuse_empty_sweeps(self.parameters)
        self._check_integrals()
        if self.dimensions:
            self.dimensions[:] = sorted(set(self.dimensions))
        return self

    def _check_integrals(self) -> None:
        count, is_code = len(self.outputs) or 1, isinstance(self.integral, str) and ":" in self.integral
        stated = len(self.integral) if isinstance(self.integral, list) else 1
        if self.integral is not None and not is_code and stated != count:
            raise ValueError(f"integral: expected a list of one for each of the {count} outputs, with null if unknown")

    @property
    def count(self) -> int:
        """The integrands that it stands for."""
        return math.prod(map(len, swept(self.parameters).values())) * (len(self.outputs) or 1)

    def as_run(self) -> Any:
        if self.function is None:
            return self.name if self.dimensions is None else {"name": self.name, "dimensions": self.dimensions}
        unused = {key for key in ("parameters", "outputs", "vectorized") if key not in self.model_fields_set}
        return self.model_dump(exclude_none=True, exclude=unused)

    def records(self, folder: Path) -> Iterator[Integrand]:
        if self.function is None:
            yield INTEGRANDS[self.name].in_dimensions(self.dimensions)
            return
        for choice in choices(self.parameters):
            model = self._model(self.function, folder, choice)
            for column, family in enumerate([f"{self.name}.{output}" for output in self.outputs] or [self.name]):
                yield UserIntegrand(
                    name=name_with(family, choice),
                    model=model,
                    column=column,
                    stated_integral=self.integral[column] if isinstance(self.integral, list) else self.integral,
                    jumps=None if self.regularity is None else JUMPS[self.regularity],
                    dimensions=self.dimensions,
                    swept=choice,
                )

    def _model(self, function: str, folder: Path, choice: Mapping[str, Any]) -> Model:
        return Model(
            name=self.name,
            reference=function,
            folder=folder,
            boundary=self.boundary,
            depends=self.depends,
            parameters={**self.parameters, **choice},
            region=Region(self.bounds, self.distributions),
            outputs=self.outputs,
            vectorized=self.vectorized,
            stated_seconds=self.seconds,
        )
