"""The keys of an integrand that suit a costly simulator: `inputs`, `on_failure` and `statistics`."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from extgrid.arguments import MAX_DIMENSION_WITHOUT_CURVE
from extgrid.catalogue.user_models import Statistics
from extgrid.settings import values
from extgrid.settings.expressions import SPLIT_KEYS, one_distribution, rejoined_keys
from extgrid.settings.forms import Form, Listed, Truth, any_of, in_any_case, real_schema
from extgrid.settings.parameters import is_argument_name
from extgrid.settings.sections import Section

MAX_RETRIES = 100
MAX_LEVELS = 100  # of quantiles, and of thresholds
STOP = "stop"


def _named_inputs(given: Any) -> dict[str, str] | None:
    if given is None:
        return None
    if not isinstance(given, Mapping) or not 1 <= len(given) <= MAX_DIMENSION_WITHOUT_CURVE:
        raise ValueError(
            f"expected 1 to {MAX_DIMENSION_WITHOUT_CURVE} names with their distributions, "
            f"such as {{radius: norm(0.1, 0.016)}}, not {reprlib.repr(given)}"
        )
    inputs = rejoined_keys(given, keys=given)
    for name in inputs:
        if not is_argument_name(name):
            raise ValueError(f"{name!r} cannot be the name of an argument in Python. Put a space after each colon")
    return {str(name): one_distribution(name, text) for name, text in inputs.items()}


def _stop_or_number(value: Any) -> str | float:
    if isinstance(value, str) and value.strip().lower() == STOP:
        return STOP
    try:
        return values.real(value)
    except ValueError:
        raise ValueError(
            f"expected `stop`, or a finite number to use in place of a failed value, not {reprlib.repr(value)}"
        ) from None


def _level(value: Any) -> float:
    level = values.real(value)
    if not 0 < level < 1:
        raise ValueError(f"a level must lie between 0 and 1, as 0.99 does for the 99 % quantile, not {level:g}")
    return level


_INPUTS_SCHEMA = {"type": ["object", "null"], "additionalProperties": {"type": "string"}} | SPLIT_KEYS
_Ascending = AfterValidator(lambda numbers: sorted(set(numbers)))
_Level = Annotated[float, Form(_level, real_schema(exclusiveMinimum=0, exclusiveMaximum=1))]
_Threshold = Annotated[float, Form(values.real, real_schema())]

NamedInputs = Annotated[dict[str, str] | None, Form(_named_inputs, _INPUTS_SCHEMA)]
OnFailure = Annotated[str | float, Form(_stop_or_number, any_of(in_any_case([STOP]), real_schema()))]


class StatisticsEntry(Section):
    place = "under an integrand's `statistics`"

    quantiles: Annotated[list[_Level], Listed, _Ascending] = Field(
        [],
        max_length=MAX_LEVELS,
        description="The levels of the quantiles to estimate, between 0 and 1, such as `0.99`.",
    )
    above: Annotated[list[_Threshold], Listed, _Ascending] = Field(
        [],
        max_length=MAX_LEVELS,
        description="Thresholds. For each, the probability that the output exceeds it is estimated.",
    )
    sensitivity: Truth = Field(
        False, description="If true, Sobol' indices are estimated, which takes d + 2 times as many evaluations."
    )

    def record(self) -> Statistics:
        return Statistics(tuple(self.quantiles), tuple(self.above), self.sensitivity)
