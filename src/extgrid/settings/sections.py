"""The base class of the mappings in a study, and the two small ones: a mapping in `sizes`, and `fit`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, GetJsonSchemaHandler, model_validator

from extgrid.arguments import MAX_POINTS, unknown
from extgrid.settings import values
from extgrid.settings.forms import SIZE, Base, Form, JsonSchema, Size, any_of, list_of, whole

MAX_SIZES = 1000
_EXPONENT = whole(0, 32)


def _with_short_forms(schema: JsonSchema, section: type["Section"]) -> None:
    """Extend a section's JSON schema, in place, to its short forms. Pydantic calls this."""
    mapping = {key: value for key, value in schema.items() if key not in ("title", "description")}
    schema.clear()
    schema.update(section.accepted(mapping | {"additionalProperties": False}))


class Section(BaseModel):
    """A mapping with known keys."""

    # Building a validator is slow, so each is put off until it is used. Most are needed only as parts of `Study`.
    model_config = ConfigDict(frozen=True, defer_build=True, json_schema_extra=_with_short_forms)
    place: ClassVar[str] = ""  # where it belongs in a study, for the message about a misplaced key

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def expand(cls, short: Any) -> Any:
        """Turn a short form, such as a bare name, into the mapping that it stands for."""
        return short

    @classmethod
    def accepted(cls, mapping: JsonSchema) -> JsonSchema:
        """Given the JSON schema of the full mapping, return that of everything that `expand` accepts."""
        return mapping

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data, keys = cls.expand(data), cls.key_names()
        if not isinstance(data, Mapping):
            raise ValueError(f"expected a mapping with the keys {', '.join(keys)}")
        for key in data:
            if key not in keys:
                raise ValueError(unknown("key", key, keys) + _misplaced(key))
        return data


def _misplaced(key: Any) -> str:
    """If an unknown key belongs to another mapping, say where. Wrong indentation is the usual cause."""
    places = [section.place for section in _descendants(Section) if section.place and key in section.key_names()]
    return f"\n  {key!r} belongs {' or '.join(places)}, so check its indentation" if places else ""


def _descendants(section: type[Section]) -> Iterator[type[Section]]:
    for child in section.__subclasses__():
        yield child
        yield from _descendants(child)


def _exponent(value: Any) -> int:
    try:
        return _EXPONENT.parse(value)
    except ValueError as error:
        raise ValueError(
            f"{error}. `from` and `to` are exponents: {{from: 4, to: 10}} gives the sizes 2^4 = 16 to 2^10 = 1024"
        ) from None


Exponent = Annotated[int, Form(_exponent, _EXPONENT.schema)]


class Powers(Section):
    place = "under `sizes`"

    base: Base = Field(2, description="The sample sizes are powers of this number.")
    first: Exponent = Field(0, alias="from", description="The first exponent.")
    last: Exponent = Field(alias="to", description="The last exponent.")
    times: Size = Field(1, description="A factor by which every power is multiplied.")

    def sizes(self) -> list[int]:
        if self.first > self.last:
            raise ValueError(f"`from` ({self.first}) must not be above `to` ({self.last})")
        if self.times * self.base**self.last > MAX_POINTS:
            raise ValueError(f"`to: {self.last}` is an exponent, and gives a size above the limit of 2^32")
        return [self.times * self.base**k for k in range(self.first, self.last + 1)]


class Fit(Section):
    place = "under `fit`"

    smallest: Size = Field(1, alias="from", description="The smallest n that is used to fit the convergence rates.")
    largest: Size = Field(MAX_POINTS, alias="to", description="The largest n that is used to fit them.")
    resamples: Annotated[int, whole(100, 10_000)] = Field(
        1000, description="The number of bootstrap resamples for the confidence intervals."
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.smallest > self.largest:
            raise ValueError(f"`from` ({self.smallest}) must not be above `to` ({self.largest})")
        return self


def _listed_sizes(value: Any) -> list[int]:
    sizes: set[int] = set()
    for item in values.listed(value):
        sizes.update(Powers.model_validate(item).sizes() if isinstance(item, Mapping) else [SIZE.parse(item)])
        if len(sizes) > MAX_SIZES:
            raise ValueError(f"a study can have at most {MAX_SIZES} sample sizes")
    return sorted(sizes)


class _SizesForm(Form):
    """The form of `sizes`. They are written as numbers and mappings, so the schema differs from the field's type."""

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> JsonSchema:
        item = any_of(self.schema, Powers.model_json_schema())
        return any_of(item, list_of(item, minItems=1))


Sizes = Annotated[list[int], _SizesForm(_listed_sizes, SIZE.schema)]
