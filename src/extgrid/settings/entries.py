"""What an entry of `integrands` and an entry of `models` have in common."""

import functools
import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from extgrid.catalogue.problems import Problem
from extgrid.settings import values
from extgrid.settings.expressions import SPLIT_KEYS, rejoined_keys
from extgrid.settings.forms import (
    REFERENCE,
    Dimension,
    JsonSchema,
    Listed,
    Name,
    Reference,
    Seconds,
    any_of,
    registered_name,
    registered_names,
)
from extgrid.settings.parameters import choices, distinct, swept
from extgrid.settings.sections import Section
from extgrid.settings.sweeps import Parameters, TableRows

Dimensions = Annotated[list[Dimension], Listed, AfterValidator(lambda dimensions: sorted(set(dimensions)))]
StatedSeconds = Annotated[Seconds, Field(gt=0, le=1e5)]


class ProblemEntry(Section):
    """A built-in problem or a user's function, with the parameters and dimensions that it is swept over."""

    noun: ClassVar[str]
    registry: ClassVar[Mapping[str, Any]]  # of the built-in ones
    built_in_keys: ClassVar[tuple[str, ...]]  # the keys that those take, beside `name`

    name: Name = Field(
        description="The name of a built-in one, or a name for your function. If absent, the function's name."
    )
    # Subclasses declare the next two again to describe them. Declaring them here fixes the order of the keys.
    function: Reference | None = None
    parameters: Parameters = Field({})
    parameter_table: TableRows = Field(
        None, description="A CSV or TSV file with the names of the parameters in its header, and one row for each case."
    )
    dimensions: Annotated[Dimensions, Field(min_length=1)] | None = Field(
        None, description="The dimensions for this entry, instead of the study's."
    )

    @classmethod
    def expand(cls, short: Any) -> Any:
        """Expand a bare name or reference into a mapping. Without a `name`, an entry takes its function's."""
        if callable(short) or (isinstance(short, str) and ":" in short):
            short = {"function": short}
        entry = rejoined_keys(short) if isinstance(short, Mapping) else {"name": short}
        if entry.get("function") is not None:
            return {"name": values.reference(entry["function"]).rpartition(":")[2]} | entry
        if "name" in entry and set(entry) <= {"name", *cls.built_in_keys}:
            return entry | {"name": registered_name(cls.noun, cls.registry, entry["name"])}
        return entry

    @classmethod
    def accepted(cls, mapping: JsonSchema) -> JsonSchema:
        """Allow a name, a reference, or a mapping with either a `function` or only the keys of a built-in problem."""
        built_in = {"required": ["name"], "propertyNames": {"enum": ["name", *cls.built_in_keys]}}
        mapping |= {"required": []} | SPLIT_KEYS | any_of({"required": ["function"]}, built_in)
        mapping["properties"]["name"]["examples"] = list(cls.registry)
        return any_of(registered_names(cls.registry), REFERENCE, mapping)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.function is None and not self.model_fields_set <= {"name", *self.built_in_keys}:
            allowed = " and ".join(f"`{key}`" for key in self.built_in_keys if key != "parameter_table")
            raise ValueError(f"needs a `function`, written file.py:name; a built-in {self.noun} takes only {allowed}")
        if empty := [name for name, value in self.shared_parameters.items() if value == []]:
            raise ValueError(f"parameters: {empty[0]} has no value to sweep; for one empty list, write [[]]")
        if self.parameter_table and isinstance(self.parameters, list):
            raise ValueError("give the rows under `parameters` or in `parameter_table`, not both")
        if twice := [name for row in self.rows[:1] for name in row if name in self.shared_parameters]:
            raise ValueError(f"{twice[0]} is in both `parameters` and `parameter_table`; remove one")
        return self

    @functools.cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The distinct rows of `parameters` or `parameter_table`. There are none if the sweep is only over lists."""
        return distinct(self.parameters if isinstance(self.parameters, list) else self.parameter_table or [])

    @property
    def shared_parameters(self) -> dict[str, Any]:
        """The parameters that are not in rows. Those that are lists are swept."""
        return {} if isinstance(self.parameters, list) else self.parameters

    @property
    def parameter_names(self) -> list[str]:
        return [*(self.rows[0] if self.rows else ()), *self.shared_parameters]

    def choices(self) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
        """Yield each choice of the swept parameters, and with it all the parameters that the function then gets."""
        shared = self.shared_parameters
        return ((choice, shared | choice) for choice in choices(shared, self.rows))

    @property
    def own_dimensions(self) -> list[int] | None:
        """The dimensions that it has instead of the study's, if any."""
        return self.dimensions

    @property
    def count(self) -> int:
        """The number of problems that it defines."""
        return (len(self.rows) or 1) * math.prod(map(len, swept(self.shared_parameters).values()))

    def as_run(self) -> Any:
        """Return the entry with its defaults filled in. A built-in one keeps only the keys that it was given."""
        if self.function is not None:
            return self.model_dump(exclude_none=True)
        given = {key: value for key, value in self.model_dump(include={"name", *self.built_in_keys}).items() if value}
        return given if len(given) > 1 else self.name

    @abstractmethod
    def records(self, folder: Path) -> Iterator[Problem]:
        """Yield the problems that it defines. The paths of the user's files are relative to `folder`."""
