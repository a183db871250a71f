"""What the mappings within a study have in common, and the small ones."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, model_validator

from extgrid.arguments import MAX_DIMENSION, MAX_POINTS, unknown
from extgrid.sequences import MAX_BASE
from extgrid.settings import parameters, values

MAX_SIZES = 1000


def whole(low: int, high: int) -> BeforeValidator:
    return BeforeValidator(lambda value: values.parse_whole(value, low, high))


def one_of(kind: str, names: Any) -> BeforeValidator:
    return BeforeValidator(values.choice(kind, names))


Listed = BeforeValidator(values.listed)
Name = Annotated[str, BeforeValidator(values.name)]
Real = Annotated[float, BeforeValidator(values.real)]
Truth = Annotated[bool, BeforeValidator(values.truth)]
Reference = Annotated[str, BeforeValidator(values.reference)]
Data = Annotated[dict[str, Any], BeforeValidator(parameters.named_data)]
Size = Annotated[int, whole(1, MAX_POINTS)]
Base = Annotated[int, whole(2, MAX_BASE)]
Dimension = Annotated[int, whole(1, MAX_DIMENSION)]


class Section(BaseModel):
    """A mapping with known keys."""

    model_config = ConfigDict(frozen=True)
    place: ClassVar[str] = ""  # where it stands in a study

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
                raise ValueError(unknown("key", key, keys) + _misplaced(key, cls))
        return data


def _misplaced(key: Any, section: type[Section]) -> str:
    """Say so if a key of another mapping has strayed here, as wrong indentation makes it."""
    others = (other for other in Section.__subclasses__() if other is not section)
    homes = [other.place for other in others if key in [f.alias or name for name, f in other.model_fields.items()]]
    if not (homes := list(filter(None, homes))):
        return ""
    return f"\n  {key!r} belongs {' or '.join(homes)}, so check its indentation"


def _exponent(value: Any) -> int:
    try:
        return values.parse_whole(value, 0, 32)
    except ValueError as error:
        raise ValueError(
            f"{error}. `from` and `to` are exponents: {{from: 4, to: 10}} gives the sizes 2^4 = 16 to 2^10 = 1024"
        ) from None


class Powers(Section):
    place = "under `sizes`"

    base: Base = Field(2, description="The sizes are powers of this.")
    first: Annotated[int, BeforeValidator(_exponent)] = Field(0, alias="from", description="The first exponent.")
    last: Annotated[int, BeforeValidator(_exponent)] = Field(alias="to", description="The last exponent.")
    times: Size = Field(1, description="A factor on every power.")

    def sizes(self) -> list[int]:
        if self.first > self.last:
            raise ValueError(f"`from` ({self.first}) must not be above `to` ({self.last})")
        if self.times * self.base**self.last > MAX_POINTS:
            raise ValueError(f"`to: {self.last}` is an exponent, and gives a size above the limit of 2^32")
        return [self.times * self.base**k for k in range(self.first, self.last + 1)]


class Fit(Section):
    place = "under `fit`"

    smallest: Size = Field(1, alias="from", description="The smallest n that slopes are fitted through.")
    largest: Size = Field(MAX_POINTS, alias="to", description="The largest.")
    resamples: Annotated[int, whole(100, 10_000)] = Field(1000, description="Bootstrap resamples.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.smallest > self.largest:
            raise ValueError(f"`from` ({self.smallest}) must not be above `to` ({self.largest})")
        return self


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
