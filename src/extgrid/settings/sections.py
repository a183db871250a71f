"""The mappings that stand within a study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, model_validator

from extgrid.arguments import MAX_DIMENSION, MAX_POINTS, unknown
from extgrid.catalogue.illustrations import illustrations
from extgrid.catalogue.integrands import INTEGRANDS, Integrand, Own
from extgrid.catalogue.methods import METHODS
from extgrid.sequences import MAX_BASE
from extgrid.settings import values

MAX_SIZES = 1000
JUMPS = {"lipschitz": False, "discontinuous": True}


def whole(low: int, high: int) -> BeforeValidator:
    return BeforeValidator(lambda value: values.parse_whole(value, low, high))


def one_of(kind: str, names: Any) -> BeforeValidator:
    return BeforeValidator(values.choice(kind, names))


Listed = BeforeValidator(values.listed)
Name = Annotated[str, BeforeValidator(values.name)]
Real = Annotated[float, BeforeValidator(values.real)]
Size = Annotated[int, whole(1, MAX_POINTS)]
Base = Annotated[int, whole(2, MAX_BASE)]
Dimension = Annotated[int, whole(1, MAX_DIMENSION)]


class Section(BaseModel):
    """A mapping with known keys."""

    model_config = ConfigDict(frozen=True)

    @classmethod
    def expand(cls, short: Any) -> Any:
        """Turn a short form into the mapping."""
        return short

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data, keys = cls.expand(data), [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(data, Mapping):
            raise ValueError(f"expected a mapping with the keys {', '.join(keys)}")
        for key in data:
            if key not in keys:
                raise ValueError(unknown("key", key, keys))
        return data


class Powers(Section):
    base: Base = Field(2, description="The sizes are powers of this.")
    first: Annotated[int, whole(0, 32)] = Field(0, alias="from", description="The first exponent.")
    last: Annotated[int, whole(0, 32)] = Field(alias="to", description="The last exponent.")
    times: Size = Field(1, description="A factor on every power.")

    def sizes(self) -> list[int]:
        if self.first > self.last:
            raise ValueError(f"`from` ({self.first}) must not be above `to` ({self.last})")
        if self.times * self.base**self.last > MAX_POINTS:
            raise ValueError(f"`to: {self.last}` gives a size above the limit of 2^32")
        return [self.times * self.base**k for k in range(self.first, self.last + 1)]


class Method(Section):
    name: Annotated[str, one_of("method", METHODS)] = Field(description="The method.")
    base: Base | None = Field(None, description="For `vdc` and `scrambled-vdc`, if not the curve's own.")

    @classmethod
    def expand(cls, short: Any) -> Any:
        return short if isinstance(short, Mapping) else {"name": short}

    @model_validator(mode="after")
    def _has_base(self) -> Self:
        if self.base is not None and not METHODS[self.name].has_base:
            others = " and ".join(name for name, method in METHODS.items() if method.has_base)
            raise ValueError(f"{self.name} has no base; only {others} have")
        return self


def _integral(value: Any) -> Any:
    if isinstance(value, Mapping):
        return TypeAdapter(dict[Dimension, Real]).validate_python(value)
    return None if value is None else values.real(value)


class IntegrandEntry(Section):
    name: Name = Field(description="Its name in the results.")
    function: str | None = Field(
        None, description="`file.py:name` or `package.module:name`: a function from an (m, d) array to m values."
    )
    integral: Annotated[float | dict[int, float] | None, BeforeValidator(_integral)] = Field(
        None,
        description="The exact integral, or one a dimension: `{2: 1/6, 3: 13/64}`. Without it tables give variance.",
    )
    regularity: Annotated[str, one_of("regularity", JUMPS)] | None = Field(
        None, description="`lipschitz` or `discontinuous`, to have the theorem's rate shown."
    )
    boundary: str | None = Field(
        None,
        description="For `boundary-oracle`: from two (m, d) arrays of corners, which boxes the integrand jumps in.",
    )
    depends: Annotated[list[str], Listed] = Field(
        [], description="Further files, such as data, whose change makes the results stale."
    )
    seconds: Annotated[Real, Field(gt=0, le=1e5)] = Field(
        2e-7, description="Roughly what one evaluation costs, for sizing jobs."
    )

    @classmethod
    def expand(cls, short: Any) -> Any:
        if isinstance(short, str) and ":" in short:
            short = {"function": short}
        entry = dict(short) if isinstance(short, Mapping) else {"name": short}
        if isinstance(entry.get("function"), str):
            return {"name": entry["function"].rpartition(":")[2]} | entry
        if set(entry) == {"name"}:
            return {"name": values.choice("integrand", INTEGRANDS)(entry["name"])}
        return entry

    @model_validator(mode="after")
    def _has_function(self) -> Self:
        if self.function is None and self.model_fields_set != {"name"}:
            raise ValueError("needs a `function`, such as model.py:payoff; a built-in integrand takes no settings")
        return self

    def as_run(self) -> Any:
        return self.name if self.function is None else self.model_dump(mode="json", exclude_none=True)

    def record(self, folder: Path) -> Integrand:
        if self.function is None:
            return INTEGRANDS[self.name]
        return Own(
            name=self.name,
            reference=self.function,
            boundary=self.boundary,
            depends=self.depends,
            folder=folder,
            integrals=self.integral,
            jumps=None if self.regularity is None else JUMPS[self.regularity],
            evaluation_seconds=self.seconds,
        )


class Fit(Section):
    smallest: Size = Field(1, alias="from", description="The smallest n that slopes are fitted through.")
    largest: Size = Field(MAX_POINTS, alias="to", description="The largest.")
    resamples: Annotated[int, whole(100, 10_000)] = Field(1000, description="Bootstrap resamples.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.smallest > self.largest:
            raise ValueError(f"`from` ({self.smallest}) must not be above `to` ({self.largest})")
        return self


def _illustrated(value: Any) -> str:
    return values.choice("illustration", illustrations())(value)


class Figures(Section):
    dpi: Annotated[int, whole(30, 600)] = Field(150, description="The resolution of the PNG files.")
    illustrations: Annotated[list[Annotated[str, BeforeValidator(_illustrated)]], Listed] = Field(
        [], description="Curves to draw the paper's Figures 1 to 5 for; and `adaptive`, for where its points go."
    )


def listed_sizes(value: Any) -> list[int]:
    sizes: set[int] = set()
    for item in values.listed(value):
        sizes.update(
            Powers.model_validate(item).sizes() if isinstance(item, Mapping) else [_SIZE.validate_python(item)]
        )
        if len(sizes) > MAX_SIZES:
            raise ValueError(f"a study can have at most {MAX_SIZES} sizes")
    return sorted(sizes)


_SIZE: TypeAdapter[int] = TypeAdapter(Size)
