"""Parsing the keys that contain expressions: `bounds`, `distributions`, `integral` and `exact`.

Inside [ ] or { }, YAML splits an unquoted text such as norm(0, 1) at its comma. Such texts are joined again here.
"""

import reprlib
from collections.abc import Container, Mapping
from typing import Annotated, Any

from extgrid.arguments import MAX_DIMENSION_WITHOUT_CURVE
from extgrid.catalogue import expressions
from extgrid.settings import values
from extgrid.settings.forms import DIMENSION, TEXT, Form, JsonSchema, any_of, list_of
from extgrid.settings.parameters import typed

MAX_OUTPUTS = 100
_KEYS_OF_EXPRESSIONS = ("distributions", "integral", "exact")

# The later parts of a text that was split inside { } look like keys without values, such as `1)`.
SPLIT_KEYS: JsonSchema = {"patternProperties": {r"[()=]|^[-+.0-9]": {"type": "null"}}}


def _expression(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"expected a number or an expression such as pi/4, not {reprlib.repr(value)}")
    text = str(typed(value) if isinstance(value, str) else value)
    expressions.parse(text)
    return text


def _one_value(value: Any) -> float | str | None:
    """Parse a number, an expression, or a reference to a function that computes the value."""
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


def _integrals(value: Any) -> Any:
    """Parse an exact value, or a list with one for each output."""
    if isinstance(value, list | tuple):
        return [_exact_value(item) for item in _rejoined(value[: MAX_OUTPUTS + 1])]
    return _exact_value(value)


def _exact_value(value: Any) -> Any:
    """Parse one value for all dimensions, or a mapping with one for each."""
    if isinstance(value, Mapping):
        return {DIMENSION.parse(d): _one_value(item) for d, item in value.items()}
    return _one_value(value)


def _pair(value: Any) -> list[str]:
    ends = _rejoined(value) if isinstance(value, list | tuple) else []
    if len(ends) != 2:
        raise ValueError("expected [low, high], or one such pair for each axis, as in [[0, 1], [0, inf]]")
    return list(map(_expression, ends))


def _bounds(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    by_axis = isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple)
    return (
        None
        if value is None
        else list(map(_pair, value[: MAX_DIMENSION_WITHOUT_CURVE + 1]))
        if by_axis
        else _pair(value)
    )


def _distributions(value: Any) -> Any:
    texts = _rejoined(values.listed(value))
    if value is not None and not (texts and all(isinstance(text, str) for text in texts)):
        raise ValueError("expected a distribution such as norm(0, 1), or a list with one distribution for each axis")
    if value is None or isinstance(value, str):
        return value and _expression(value)
    return list(map(_expression, texts))


def one_distribution(name: str, text: Any) -> str:
    """Parse the distribution of one named input."""
    if not isinstance(text, str) or not isinstance(typed(text), str):
        raise ValueError(
            f"{name}: expected a distribution such as norm(0, 1) or uniform(2, 3), not {reprlib.repr(text)}. "
            "A fixed value belongs under `parameters`"
        )
    return _expression(text)


def _rejoined(items: Any) -> list[Any]:
    """Join the items of a list that are parts of one text."""
    joined: list[Any] = []
    for item in items:
        if joined and _is_unclosed(joined[-1]) and isinstance(item, str):
            joined[-1] += f", {item}"
        else:
            joined.append(item)
    return joined


def rejoined_keys(entry: Mapping[str, Any], keys: Container[str] = _KEYS_OF_EXPRESSIONS) -> dict[str, Any]:
    """Join the texts of these keys where they were split inside { }. YAML takes each later part for a key."""
    joined: dict[str, Any] = {}
    last = ""
    for key, value in entry.items():
        if value is None and last in keys and _is_unclosed(joined[last]):
            joined[last] += f", {key}"
        else:
            joined[last := key] = value
    return joined


def _is_unclosed(text: Any) -> bool:
    return isinstance(text, str) and text.count("(") > text.count(")")


_NOTHING: JsonSchema = {"type": "null"}
_HAS_SPLIT_TEXT: JsonSchema = {"contains": {"type": "string", "pattern": r"\("}}
_PAIR = list_of(TEXT, minItems=2) | any_of({"maxItems": 2}, _HAS_SPLIT_TEXT)
_EXACT = any_of(TEXT, _NOTHING, {"type": "object", "additionalProperties": any_of(TEXT, _NOTHING)})

Bounds = Annotated[Any, Form(_bounds, any_of(_PAIR, list_of(_PAIR, minItems=1), _NOTHING))]
Distributions = Annotated[Any, Form(_distributions, any_of({"type": "string"}, list_of(TEXT, minItems=1), _NOTHING))]
ExactValue = Annotated[Any, Form(_exact_value, _EXACT)]
Integrals = Annotated[Any, Form(_integrals, any_of(_EXACT, list_of(_EXACT)))]
