"""The mapping under `figures`, and the part of a study that it chooses to draw."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Protocol, Self

from pydantic import Field, model_validator

from extgrid.arguments import unknown
from extgrid.catalogue.illustrations import illustrations
from extgrid.catalogue.measures import Measure
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.settings import values
from extgrid.settings.forms import (
    TEXT,
    Dimension,
    Form,
    JsonSchema,
    Listed,
    Truth,
    any_of,
    list_of,
    one_of,
    real_schema,
    registered_names,
    whole,
)
from extgrid.settings.sections import Section

FORMATS = ("png", "svg", "pdf")
MAX_LABEL = 200  # characters
MAX_PIXELS = 10**8
INCHES_PER_POINT = 1.6  # without a `size`, the side of a figure is at most this times the size of its font


class StudyContents(Protocol):
    """What `figures` needs from the study that it is part of."""

    @property
    def samplers(self) -> Sequence[SamplerName]: ...
    @property
    def problems(self) -> Mapping[str, Problem]: ...
    @property
    def entries(self) -> Mapping[str, object]: ...
    @property
    def swept(self) -> Sequence[str]: ...
    @property
    def all_dimensions(self) -> Sequence[int]: ...
    @property
    def measured(self) -> Measure[Any]: ...
    def dimensions_of(self, problem: Problem) -> Sequence[int]: ...


def _illustration(value: Any) -> str:
    return values.choice("illustration", illustrations(), value)


def _within(low: float, high: float, unit: str) -> Form:
    def parse(value: Any) -> float:
        number = values.real(value)
        if not low <= number <= high:
            raise ValueError(f"must be from {low} to {high} {unit}, not {number:g}")
        return number

    return Form(parse, real_schema(minimum=low, maximum=high))


_SIDE = _within(2, 40, "inches")


def _inches(value: Any) -> list[float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"expected a width and a height in inches, such as [6.5, 4], not {reprlib.repr(value)}")
    return list(map(_SIDE.parse, value))


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise ValueError(f"expected a string, not {reprlib.repr(value)}. Put it in quotes")
    return str(value)


def _label(value: Any) -> str:
    text = _text(value)
    if len(text) > MAX_LABEL:
        raise ValueError(f"can have at most {MAX_LABEL} characters, not {len(text)}")
    return values.storable(text)


def _mapping(value: Any) -> Any:
    if not isinstance(value, Mapping):
        raise ValueError(f"expected names with their labels, such as {{iid: Monte Carlo}}, not {reprlib.repr(value)}")
    return value


Text = Annotated[str, Form(_text, TEXT)]
Label = Annotated[str, Form(_label, TEXT | {"maxLength": MAX_LABEL})]
Labels = Annotated[dict[Text, Label], Form(_mapping, {"type": "object", "additionalProperties": TEXT})]
Inches = Annotated[list[float], Form(_inches, list_of(_SIDE.schema, minItems=2, maxItems=2))]
Illustration = Annotated[str, Form(_illustration, registered_names(illustrations()))]


class Font(Section):
    family: Label = Field("DejaVu Sans", description="An installed font, or `serif`, `sans-serif` or `monospace`.")
    size: Annotated[float, _within(4, 24, "points")] = Field(9, description="The font size in points, from 4 to 24.")

    @classmethod
    def expand(cls, short: Any) -> Any:
        if not isinstance(short, str | int | float):
            return short
        return {"family" if any(character.isalpha() for character in str(short)) else "size": short}

    @classmethod
    def accepted(cls, mapping: JsonSchema) -> JsonSchema:
        return any_of({"type": "string"}, mapping["properties"]["size"], mapping)


class Figures(Section):
    dpi: Annotated[int, whole(30, 600)] = Field(150, description="The resolution of the PNG files, in dots per inch.")
    illustrations: Annotated[list[Illustration], Listed] = Field(
        [],
        description="The curves for which to draw the paper's Figures 1 to 5. `adaptive` draws where that method "
        "puts its points.",
    )
    formats: Annotated[list[Annotated[str, one_of("format", FORMATS)]], Listed] = Field(
        ["png", "pdf"],
        min_length=1,
        description="The file formats: any of `png`, `pdf` and `svg`. With `pdf` alone, PNG is written too.",
    )
    size: Inches | None = Field(
        None,
        description="`[width, height]` in inches, each from 2 to 40. If absent, it depends on the number of panels.",
    )
    font: Font = Field(
        {},
        validate_default=True,
        description="A font family, a size in points, or both, as in `{family: serif, size: 9}`.",
    )
    rmse: Truth = Field(
        False, description="If true, draw the root mean squared error instead of the mean squared error."
    )
    labels: Labels = Field(
        {}, description="The names to show for samplers, integrands and swept parameters, as in `{iid: Monte Carlo}`."
    )
    math: Truth = Field(False, description="If true, text between two `$` in a label is typeset as mathematics.")
    samplers: Annotated[list[Text], Listed] = Field([], description="Draw only these samplers, methods or curves.")
    integrands: Annotated[list[Text], Listed] = Field([], description="Draw only these integrands.")
    dimensions: Annotated[list[Dimension], Listed] = Field([], description="Draw only these dimensions.")

    @property
    def endings(self) -> list[str]:
        """The file endings of each figure. The first is one that a browser can show, for the results page."""
        wanted = {*self.formats, *([] if "svg" in self.formats else ["png"])}
        return [ending for ending in FORMATS if ending in wanted]

    def chosen_samplers(self, study: StudyContents) -> list[SamplerName]:
        return [s for s in study.samplers if not self.samplers or set(self.samplers) & set(sampler_names(s))]

    def chosen_dimensions(self, study: StudyContents) -> dict[str, list[int]]:
        """Return the dimensions to draw for each problem. Problems that are not drawn at all are left out."""
        wanted, chosen = set(self.integrands), {}
        for name, problem in study.problems.items():
            dimensions = [d for d in sorted(study.dimensions_of(problem)) if d in (self.dimensions or [d])]
            if dimensions and (not wanted or wanted.intersection(problem_names(study, problem))):
                chosen[name] = dimensions
        return chosen

    def check(self, study: StudyContents) -> None:
        """Raise ValueError if a key names a sampler, integrand or dimension that the study does not have."""
        samplers = [name for sampler in study.samplers for name in sampler_names(sampler)]
        problems = [name for problem in study.problems.values() for name in problem_names(study, problem)]
        _reject_unknown("samplers", "sampler", self.samplers, samplers)
        _reject_unknown("integrands", "integrand", self.integrands, problems)
        _reject_unknown("labels", "name", self.labels, [*samplers, *study.swept, *problems])
        if absent := [d for d in self.dimensions if d not in study.all_dimensions]:
            present = ", ".join(map(str, study.all_dimensions))
            raise ValueError(f"figures.dimensions: the study has no dimension {absent[0]}. Choose from: {present}")
        if self.dimensions and not self.chosen_dimensions(study):
            raise ValueError(
                "figures.dimensions: none of `figures.integrands` is measured in these dimensions; add to one of the "
                "two lists"
            )
        if self.rmse and not study.measured.roots:
            raise ValueError(f"figures.rmse: {study.measured.name} is not a squared error; leave the key out")

    @model_validator(mode="after")
    def _within_memory(self) -> Self:
        width, height = self.size or [INCHES_PER_POINT * self.font.size] * 2
        if "png" in self.endings and width * height * self.dpi**2 > MAX_PIXELS:
            cause = "size" if self.size else "font.size"
            raise ValueError(f"a PNG file can have at most {MAX_PIXELS:,} pixels; lower `dpi` or `{cause}`")
        return self


def sampler_names(sampler: SamplerName) -> list[str]:
    """Return the names by which `figures` can refer to a sampler, from the most specific to the most general."""
    return list(filter(None, [sampler.label, sampler.method_label, sampler.method, sampler.curve]))


def problem_names(study: StudyContents, problem: Problem) -> list[str]:
    """Return the names by which `figures` can refer to a problem: in full, without parameters, or without output."""
    family = problem.family
    stems = [family[:k] for k, character in enumerate(family) if character == "." and family not in study.entries]
    return [problem.name, family, *(stem for stem in stems if stem in study.entries)]


def _reject_unknown(key: str, kind: str, names: Iterable[str], known: Iterable[str]) -> None:
    choices = dict.fromkeys(known)
    for name in names:
        if name not in choices:
            raise ValueError(f"figures.{key}: {unknown(kind, name, choices)}")
