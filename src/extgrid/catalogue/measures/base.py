"""All that a study needs to know about a measure: what it stores, tabulates and draws."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, TypeVar

from extgrid.arguments import Floats
from extgrid.catalogue.measures.bootstrap import Bootstrap
from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.subjects import Subject

S = TypeVar("S", bound=Subject)


class Series(NamedTuple, Generic[S]):
    """The cells that one slope is fitted through."""

    sampler: SamplerName
    d: int
    subject: S
    bootstrap: Bootstrap | None  # None if there is one repetition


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
    integrates: bool  # so it estimates one number for each subject, and smaller designs come free with the largest
    runs_chains = False  # so its subjects are the study's `models`, and not its `integrands`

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

    @abstractmethod
    def subjects(self, integrands: Sequence[Any], settings: Mapping[str, Any]) -> Sequence[S]:
        """What the samplers are measured on, given the study's integrands or models and its other keys."""

    @abstractmethod
    def cell(self, series: Series[S], n: int, stored: Mapping[str, Floats]) -> Cell:
        """Sum up each variable's repetitions at one size."""

    @abstractmethod
    def claim(self, series: Series[S], sizes: Sequence[int], left_out: int) -> Claim:
        """Describe a fit through these sizes, which `left_out` further ones could not join."""
