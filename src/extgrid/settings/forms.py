"""The forms that a value can take in a study. Each pairs a parser with the JSON schema of what that parser accepts.

The schemas are for editors, and are a little more lenient than the parsers, which decide what is valid.
"""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import core_schema

from extgrid.arguments import MAX_DIMENSION_WITHOUT_CURVE, MAX_POINTS
from extgrid.catalogue import plugins
from extgrid.sequences import MAX_BASE
from extgrid.settings import parameters, values

JsonSchema = dict[str, Any]

_DECIMAL = r"[+-]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9_]+)([eE][+-]?[0-9]+)?"
_WHOLE = r"[+-]?[0-9_]+(\.0*|(\.[0-9]*)?[eE][+-]?[0-9]+| *(\^|\*\*) *[0-9]+)?"


@dataclass(frozen=True, eq=False)
class Form:
    """An annotation for a field: `parse` runs before pydantic's own checks, and `schema` says what it accepts."""

    parse: Callable[[Any], Any]
    schema: JsonSchema

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_before_validator_function(self.parse, handler(source))

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> JsonSchema:
        return dict(self.schema)


class _ListForm(Form):
    """A list, which may also be given as a single value. The schema of the items comes from the field's type."""

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> JsonSchema:
        array = handler(core)
        return any_of(array["items"], array)


# Pieces of JSON schemas


def any_of(*schemas: JsonSchema) -> JsonSchema:
    return {"anyOf": list(schemas)}


def list_of(item: JsonSchema, **limits: Any) -> JsonSchema:
    return {"type": "array", "items": item, **limits}


def matching(pattern: str) -> JsonSchema:
    """Return the schema of a string that matches all of `pattern`, apart from spaces around it."""
    return {"type": "string", "pattern": f"^ *({pattern}) *$"}


def in_any_case(names: Iterable[str]) -> JsonSchema:
    """Return the schema of these names in any case. JSON Schema has no flag for that, so both cases are listed."""
    return matching("|".join("".join(f"[{c.upper()}{c}]" if c.isalpha() else c for c in name) for name in names))


def registered_names(registry: Iterable[str]) -> JsonSchema:
    """Return a schema with which editors offer the known names, and allow any other that a plug-in could have."""
    return any_of({"enum": list(registry)}, matching("[A-Za-z][A-Za-z0-9-]*"))


def real_schema(**limits: float) -> JsonSchema:
    return any_of({"type": "number", **limits}, matching(f"{_DECIMAL}( */ *{_DECIMAL})?"))


TEXT: JsonSchema = {"type": ["string", "number"]}  # YAML takes a text such as 2024 for a number
REFERENCE: JsonSchema = {"type": "string", "pattern": ".:."}


# Forms


def whole(low: int, high: int) -> Form:
    schema = any_of({"type": "integer", "minimum": low, "maximum": high}, matching(_WHOLE))
    return Form(lambda value: values.parse_whole(value, low, high), schema)


def one_of(kind: str, names: Iterable[str]) -> Form:
    return Form(functools.partial(values.choice, kind, names), any_of({"enum": list(names)}, in_any_case(names)))


def registered(kind: str, registry: Mapping[str, Any]) -> Form:
    return Form(functools.partial(registered_name, kind, registry), registered_names(registry))


def registered_name(kind: str, registry: Mapping[str, Any], value: Any) -> str:
    """Parse the name of a record. If it is not in the registry yet, load any plug-in that offers it."""
    name = values.folded_name(kind, value)
    if name not in registry:
        plugins.load(kind, name, registry)
    try:
        return values.choice(kind, registry, value)
    except ValueError as error:
        offered = ", ".join(other for other in plugins.offered_names() if other not in registry)
        raise ValueError(f"{error}. Installed plug-ins offer: {offered}" if offered else str(error)) from None


Listed = _ListForm(values.listed, {})
Name = Annotated[str, Form(values.name, TEXT | {"maxLength": values.MAX_NAME, "pattern": r"^[^/\\:;$*?|<>{}]+$"})]
Seconds = Annotated[float, Form(values.real, real_schema(exclusiveMinimum=0))]
Truth = Annotated[bool, Form(values.truth, any_of({"type": "boolean"}, in_any_case(values.TRUTHS)))]
Reference = Annotated[str, Form(values.reference, REFERENCE)]
Paths = Annotated[list[str], Listed]
Data = Annotated[dict[str, Any], Form(parameters.named_data, {"type": ["object", "null"]})]
SIZE, DIMENSION = whole(1, MAX_POINTS), whole(1, MAX_DIMENSION_WITHOUT_CURVE)
Size = Annotated[int, SIZE]
Dimension = Annotated[int, DIMENSION]
Base = Annotated[int, whole(2, MAX_BASE)]
