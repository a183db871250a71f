"""An entry of `methods`: a built-in method, or a user's sampler."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from extgrid.catalogue.methods import ALL_METHODS
from extgrid.catalogue.methods.user import UserMethod
from extgrid.catalogue.samplers import SamplerName, UserSampler
from extgrid.settings import values
from extgrid.settings.forms import (
    Base,
    Data,
    JsonSchema,
    Name,
    Paths,
    Reference,
    Truth,
    any_of,
    registered_name,
    registered_names,
)
from extgrid.settings.sections import Section

CODE_KEYS = ("engine", "points")  # either one makes an entry a user's sampler
_BUILT_IN_KEYS = {"name", "base"}


class Method(Section):
    place = "in an entry of `methods`"

    name: Name = Field(
        description="The name of a built-in method, or a name for your sampler. If absent, the name of its class or "
        "function."
    )
    base: Base | None = Field(None, description="The base of `vdc` or `scrambled-vdc`. If absent, the curve's base.")
    engine: Reference | None = Field(
        None,
        description="`package.module:Class` or `file.py:Class`: a SciPy `QMCEngine`, which is created as `Class(d, "
        "rng=rng)`.",
    )
    points: Reference | None = Field(
        None,
        description="Instead of `engine`: a function `rule(n, d, rng)` that returns an (n, d) array of points in the "
        "unit cube.",
    )
    options: Data = Field({}, description="Further keyword arguments of that class or function.")
    random: Truth = Field(True, description="If false, the sampler is deterministic, and gets only one repetition.")
    extensible: Truth = Field(
        False,
        description="If true, each smaller design is the first points of the largest, and so needs no further "
        "evaluations.",
    )
    depends: Paths = Field(
        [],
        description="Further files that the sampler uses, such as a generating vector. If one changes, the results "
        "are recomputed.",
    )

    @classmethod
    def expand(cls, short: Any) -> Any:
        if isinstance(short, str) and ":" in short:
            raise ValueError(f"write {{engine: {short}}} for a QMCEngine class, or {{points: {short}}} for a function")
        entry = dict(short) if isinstance(short, Mapping) else {"name": short}
        for key in CODE_KEYS:
            if entry.get(key) is not None:
                return {"name": values.reference(entry[key]).rpartition(":")[2]} | entry
        if "name" in entry and set(entry) <= _BUILT_IN_KEYS:
            return entry | {"name": registered_name("method", ALL_METHODS, entry["name"])}
        return entry

    @classmethod
    def accepted(cls, mapping: JsonSchema) -> JsonSchema:
        """Allow a name, or a mapping that has either the user's code or only the keys of a built-in method."""
        built_in = {"required": ["name"], "propertyNames": {"enum": sorted(_BUILT_IN_KEYS)}}
        mapping |= {"required": []} | any_of(*({"required": [key]} for key in CODE_KEYS), built_in)
        mapping["properties"]["name"]["examples"] = list(ALL_METHODS)
        return any_of(registered_names(ALL_METHODS), mapping)

    @property
    def is_user_code(self) -> bool:
        return self.engine is not None or self.points is not None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.engine is not None and self.points is not None:
            raise ValueError("give `engine` or `points`, not both")
        if not self.is_user_code and not self.model_fields_set <= _BUILT_IN_KEYS:
            raise ValueError("needs an `engine` or a `points` function; a built-in method takes only `base`")
        if taken := set(self.options) & {"d", "rng", "n" if self.points else "seed"}:
            raise ValueError(f"options: the study sets {' and '.join(sorted(taken))} itself, so leave it out")
        if self.base is not None and (self.is_user_code or not ALL_METHODS[self.name].has_base):
            others = " and ".join(name for name, method in ALL_METHODS.items() if method.has_base)
            advice = ". A user-defined sampler takes its arguments under `options`" if self.is_user_code else ""
            raise ValueError(f"{self.name} has no base; only {others} have one{advice}")
        return self

    def as_run(self) -> Any:
        if self.is_user_code:
            return self.model_dump(exclude_none=True)
        return self.name if self.base is None else {"name": self.name, "base": self.base}

    def sampler(self, curve: str, folder: Path) -> SamplerName:
        reference = self.engine if self.points is None else self.points
        if reference is None:
            return SamplerName.of(curve, self.name, self.base)
        record = UserMethod(
            name=self.name,
            reference=reference,
            is_engine=self.points is None,
            folder=folder,
            options=self.options,
            random=self.random,
            extensible=self.extensible,
            depends=self.depends,
        )
        return UserSampler.with_record(record)
