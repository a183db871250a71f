"""The base class of measures. A measure says what a study stores, and how that is tabulated, ranked and drawn."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Generic, NamedTuple, TypeVar

from extgrid.arguments import Floats
from extgrid.catalogue.measures.bootstrap import Bootstrap
from extgrid.catalogue.measures.ranking import BestEstimate, Lowest, Ranking
from extgrid.catalogue.methods import Method
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName

P = TypeVar("P", bound=Problem)


class Series(NamedTuple, Generic[P]):
    """One sampler on one problem in one dimension. Its combinations differ only in the sample size n."""

    sampler: SamplerName
    d: int
    problem: P
    bootstrap: Bootstrap | None  # None if there is only one repetition

    @property
    def subject(self) -> P:
        """The name that `problem` had in version 0.2.0."""
        return self.problem


class Cell(NamedTuple):
    """The statistics of one combination, which is one series at one sample size."""

    row: dict[str, Any]  # its entries in errors.csv, by column
    value: float  # what the slope is fitted through; NaN leaves this size out of the fit
    resampled: Floats | None  # the same value in each bootstrap resample, for the slope's interval


class Claim(NamedTuple):
    """The entries `quantity`, `theory` and `note` of a series' row in rates.csv."""

    quantity: str
    exponent: float | None
    notes: list[str]


class Measure(ABC, Generic[P]):
    """What a study measures its samplers by.

    A subclass needs the attributes that have no default here, and the methods `problems` and `cell`. The tables, the
    summary, the page and the figures use a measure only through this interface.
    """

    name: str

    # Storage
    variables: tuple[str, ...] = ("estimate",)  # the numbers that estimates.nc stores for each repetition
    # Whether all samplers estimate the same number for a problem. If so, flags compare their estimates, and one run
    # of an extensible sampler at the largest size gives the smaller sizes too.
    integrates: bool
    runs_chains = False  # whether its problems are the study's `models`, and not its `integrands`
    monte_carlo: Method | None = None  # the method that `variance_reduction` compares the others with

    # Columns of errors.csv
    column: str  # the one that is fitted and drawn; any interval for it is in <column>_low and <column>_high
    more_columns: tuple[str, ...] = ()  # those that it adds to the ones that every study has
    meanings: Mapping[str, str] = MappingProxyType({})  # a sentence on each column that it fills, for the page
    quantities: Mapping[str, str]  # the values of the column `quantity`, and their names in words
    # A remark for the summary and the page on any quantity that could mislead. Where only some cases have that
    # quantity, "{share}" in the remark becomes " in 2 of 5 cases".
    caveats: Mapping[str, str] = MappingProxyType({})

    # Optional columns. Each has its effect only if the measure fills it.
    formula_column = "exact_mse"  # the value of `column` from a formula, which is drawn as a thin black line
    is_exact_column = "exact"  # false where `column` is only a lower bound; samplers are not compared at such sizes
    upper_column = "upper"  # the upper bound that goes with that lower bound
    theorem_column = "theorem_bound"  # a proved bound on `column`, which is drawn as a dotted line

    # Figures
    figure: str  # the file name of its figure against n
    roots: Mapping[str, str] = MappingProxyType({})  # if its quantities are squares, the names of their square roots
    compares_constants = False  # whether a study of several curves also gets the figure `constants`
    reference_gap: float = 3  # the factor by which a reference slope lies under its series

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Accept a measure written for version 0.2.0, in which the method `problems` was called `subjects`."""
        super().__init_subclass__(**keywords)
        if "subjects" in vars(cls):
            cls.problems = vars(cls)["subjects"]  # type: ignore[method-assign]

    def check(self, samplers: Sequence[SamplerName], integrands: Sequence[Any], coordinates: int) -> None:
        """Raise ValueError if it does not support this study. `coordinates` is the study's largest n × d."""
        return

    @abstractmethod
    def problems(self, integrands: Sequence[Any], settings: Mapping[str, Any]) -> Sequence[P]:
        """Return what the samplers are measured on, given the study's integrands or models and its other keys."""

    @abstractmethod
    def cell(self, series: Series[P], n: int, stored: Mapping[str, Floats]) -> Cell:
        """Compute the statistics at one sample size. `stored` has the repetitions of each of the `variables`."""

    def claim(self, series: Series[P], sizes: Sequence[int], left_out: int) -> Claim:
        """Describe the fit through `sizes`. `left_out` counts the sizes that it skips because their value is NaN."""
        return Claim(next(iter(self.quantities)), None, [])

    @property
    def ranking(self) -> Ranking:
        """The rule that picks the sampler whose result the summary and the page report."""
        return BestEstimate() if self.integrates else Lowest()

    def theorem(self, sampler: SamplerName, d: int, n: int) -> str:
        """Return the name that a legend gives to the bound in `theorem_column`."""
        return "proved bound"
