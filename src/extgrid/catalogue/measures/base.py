"""All that a study needs to know about a measure: what it stores, tabulates and draws."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, TypeVar

from extgrid.arguments import Floats
from extgrid.catalogue.measures.bootstrap import Bootstrap
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName

S = TypeVar("S", bound=Problem)


class Series(NamedTuple, Generic[S]):
    """The cells that one slope is fitted through."""

    sampler: SamplerName
    d: int
    problem: S
    bootstrap: Bootstrap | None  # None if there is one repetition

    @property
    def subject(self) -> S:
        """The name that `problem` had in version 0.2.0."""
        return self.problem


class Cell(NamedTuple):
    """A row of errors.csv, and what a slope needs of it."""

    row: dict[str, Any]
    value: float  # NaN if no slope may pass through it
    resampled: Floats | None


class Claim(NamedTuple):
    """What rates.csv says of a series, beside its slope."""

    quantity: str
    exponent: float | None
    notes: list[str]


class Measure(ABC, Generic[S]):
    name: str

    # What it stores
    variables: tuple[str, ...] = ("estimate",)  # for each repetition
    integrates: bool  # so it estimates one number for each problem, and smaller designs come free with the largest
    runs_chains = False  # so its problems are the study's `models`, and not its `integrands`

    # What it tabulates
    column: str  # the one of errors.csv that is fitted and drawn; its interval is in …_low and …_high
    more_columns: tuple[str, ...] = ()
    quantities: Mapping[str, str]  # the values of the column `quantity`, and their names in words

    # What it draws
    figure: str  # the name of its convergence figure
    roots: Mapping[str, str] = MappingProxyType({})  # if its quantities are squares, the names of their square roots
    compares_constants = False  # in a further figure, where there are several curves
    reference_gap: float = 3  # the factor by which a reference slope lies under its series

    @abstractmethod
    def check(self, samplers: Sequence[SamplerName], integrands: Sequence[Any], coordinates: int) -> None:
        """Raise ValueError if it cannot serve this study, whose largest design has so many coordinates."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        """A measure written for version 0.2.0 calls its method `problems` by the name `subjects`."""
        super().__init_subclass__(**keywords)
        if "subjects" in vars(cls):
            cls.problems = vars(cls)["subjects"]  # type: ignore[method-assign]

    @abstractmethod
    def problems(self, integrands: Sequence[Any], settings: Mapping[str, Any]) -> Sequence[S]:
        """What the samplers are measured on, given the study's integrands or models and its other keys."""

    @abstractmethod
    def cell(self, series: Series[S], n: int, stored: Mapping[str, Floats]) -> Cell:
        """Sum up each variable's repetitions at one size."""

    @abstractmethod
    def claim(self, series: Series[S], sizes: Sequence[int], left_out: int) -> Claim:
        """Describe a fit through these sizes, which `left_out` further ones could not join."""
