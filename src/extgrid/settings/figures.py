"""The mapping under `figures`."""

import reprlib
import unicodedata
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from extgrid.arguments import unknown
from extgrid.catalogue.illustrations import illustrations
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.settings import values
from extgrid.settings.sections import Dimension, Listed, Section, Truth, one_of, whole

if TYPE_CHECKING:
    from extgrid.settings.study import Study

FORMATS = ("png", "svg", "pdf")
MAX_LABEL = 200  # characters
MAX_PIXELS = 10**8
INCHES_A_POINT = 1.6  # the side of a full page of panels, for each point of the font's size
LISTED_CHOICES = 30  # in a message


def _illustrated(value: Any) -> str:
    return values.choice("illustration", illustrations())(value)


def _within(value: Any, low: float, high: float, unit: str) -> float:
    number = values.real(value)
    if not low <= number <= high:
        raise ValueError(f"must be from {low} to {high} {unit}, not {number:g}")
    return number


def _inches(value: Any) -> list[float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"expected a width and a height in inches, such as [6.5, 4], not {reprlib.repr(value)}")
    return [_within(side, 2, 40, "inches") for side in value]


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise ValueError(f"expected a text, not {reprlib.repr(value)}. Put it in quotes")
    return str(value)


def _label(value: Any) -> str:
    text = _text(value)
    if len(text) > MAX_LABEL:
        raise ValueError(f"can have at most {MAX_LABEL} characters, not {len(text)}")
    if any(character == "\0" or unicodedata.category(character) == "Cs" for character in text):
        raise ValueError(f"{reprlib.repr(text)} holds a null or half a character, which the results cannot store")
    return text


def _pairs(value: Any) -> Any:
    if not isinstance(value, Mapping):
        raise ValueError(f"expected names with their labels, such as {{iid: Monte Carlo}}, not {reprlib.repr(value)}")
    return value


Text = Annotated[str, BeforeValidator(_text)]
Label = Annotated[str, BeforeValidator(_label)]


class Font(Section):
    family: Label = Field("DejaVu Sans", description="An installed font, or `serif`, `sans-serif` or `monospace`.")
    size: Annotated[float, BeforeValidator(lambda value: _within(value, 4, 24, "points"))] = Field(
        9, description="In points, from 4 to 24."
    )

    @classmethod
    def expand(cls, short: Any) -> Any:
        if not isinstance(short, str | int | float):
            return short
        return {"family" if any(character.isalpha() for character in str(short)) else "size": short}


class Figures(Section):
    dpi: Annotated[int, whole(30, 600)] = Field(150, description="The resolution of the PNG files.")
    illustrations: Annotated[list[Annotated[str, BeforeValidator(_illustrated)]], Listed] = Field(
        [], description="Curves to draw the paper's Figures 1 to 5 for; and `adaptive`, for where its points go."
    )
    formats: Annotated[list[Annotated[str, one_of("format", FORMATS)]], Listed] = Field(
        ["png", "pdf"], min_length=1, description="`png`, `pdf`, `svg`. With `pdf` alone, PNG is written too."
    )
    size: Annotated[list[float], BeforeValidator(_inches)] | None = Field(
        None, description="`[width, height]` in inches, from 2 to 40. If absent, by the number of panels."
    )
    font: Font = Field(
        {}, validate_default=True, description="A family, a size in points, or `{family: serif, size: 9}`."
    )
    rmse: Truth = Field(False, description="If true, draw the root of the mean squared error.")
    labels: Annotated[dict[Text, Label], BeforeValidator(_pairs)] = Field(
        {}, description="What to call samplers, integrands and swept parameters, as in `{iid: Monte Carlo}`."
    )
    samplers: Annotated[list[Text], Listed] = Field([], description="Draw only these samplers, methods or curves.")
    integrands: Annotated[list[Text], Listed] = Field([], description="Draw only these integrands.")
    dimensions: Annotated[list[Dimension], Listed] = Field([], description="Draw only these dimensions.")

    @property
    def endings(self) -> list[str]:
        """Those of each figure's files. The results page needs one that a browser shows, which comes first."""
        wanted = {*self.formats, *([] if "svg" in self.formats else ["png"])}
        return [ending for ending in FORMATS if ending in wanted]

    def chosen_samplers(self, study: "Study") -> list[SamplerName]:
        return [s for s in study.samplers if not self.samplers or set(self.samplers) & set(sampler_names(s))]

    def chosen_dimensions(self, study: "Study") -> dict[str, list[int]]:
        """Those to draw, for each integrand that has any."""
        wanted, chosen = set(self.integrands), {}
        for name, problem in study.problems.items():
            dimensions = [d for d in sorted(study.dimensions_of(problem)) if d in (self.dimensions or [d])]
            if dimensions and (not wanted or wanted.intersection(problem_names(study, problem))):
                chosen[name] = dimensions
        return chosen

    def check(self, study: "Study") -> None:
        """Raise ValueError for a key that asks for what this study has not."""
        samplers = [name for sampler in study.samplers for name in sampler_names(sampler)]
        problems = [name for problem in study.problems.values() for name in problem_names(study, problem)]
        _refuse_unknown("samplers", "sampler", self.samplers, samplers)
        _refuse_unknown("integrands", "integrand", self.integrands, problems)
        _refuse_unknown("labels", "name", self.labels, [*samplers, *study.swept, *problems])
        if absent := [d for d in self.dimensions if d not in study.all_dimensions]:
            present = ", ".join(map(str, study.all_dimensions))
            raise ValueError(f"figures.dimensions: the study has no dimension {absent[0]}. Choose from: {present}")
        if self.dimensions and not self.chosen_dimensions(study):
            raise ValueError("figures.dimensions: none of `figures.integrands` is measured in these; widen one of them")
        if self.rmse and not study.measured.roots:
            raise ValueError(f"figures.rmse: {study.measure} is not a squared error; leave the key out")

    @model_validator(mode="after")
    def _within_memory(self) -> Self:
        width, height = self.size or [INCHES_A_POINT * self.font.size] * 2
        if "png" in self.endings and width * height * self.dpi**2 > MAX_PIXELS:
            cause = "size" if self.size else "font.size"
            raise ValueError(f"a PNG file can have at most {MAX_PIXELS:,} pixels; lower `dpi` or `{cause}`")
        return self


def sampler_names(sampler: SamplerName) -> list[str]:
    """What it answers to, from its full name to its curve's."""
    return list(filter(None, [sampler.label, sampler.method_label, sampler.method, sampler.curve]))


def problem_names(study: "Study", problem: Problem) -> list[str]:
    """What it answers to: its full name, that without parameters, and that without its output."""
    family = problem.family
    stems = [family[:k] for k, character in enumerate(family) if character == "." and family not in study.entries]
    return [problem.name, family, *(stem for stem in stems if stem in study.entries)]


def _refuse_unknown(key: str, kind: str, names: Iterable[str], known: Iterable[str]) -> None:
    choices = dict.fromkeys(known)
    for name in names:
        if name not in choices:
            fault = unknown(kind, name, choices).removesuffix(", ".join(choices))
            more = f", and {len(choices) - LISTED_CHOICES} more" if len(choices) > LISTED_CHOICES else ""
            raise ValueError(f"figures.{key}: {fault}{', '.join(list(choices)[:LISTED_CHOICES])}{more}")
