"""Which panels a study's figures have, and how they are spread over pages."""

import enum
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from extgrid.catalogue.measures import Measure
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.catalogue.user_models import Statistics
from extgrid.figures.panels import Panel, evenly_spaced, sweep_panels
from extgrid.settings.figures import Figures
from extgrid.settings.study import Study

T = TypeVar("T")

SIDE = 4  # the maximum number of rows, and of columns, of panels in one figure
MAX_PAGES = 6  # the maximum number of figures of each kind, in a study with sweeps, several outputs or many integrands
MANY_INTEGRANDS = 100
MEMBERS = (8, 4, 2, 1)  # how many integrands of a sweep get panels; tried in turn until the pages suffice
MAX_OUTPUTS = 12  # the maximum number of outputs whose statistics are drawn
QQ_REPETITIONS = 100  # with fewer, sampling error distorts a Q-Q plot too much for it to be drawn by default
CHOOSE_OTHERS = "Choose others with the keys figures.integrands and figures.dimensions."


class Kind(enum.StrEnum):
    ERRORS = "errors"  # the measured quantity against n
    TIME = "time"
    PARAMETER = "parameter"
    CONSTANTS = "constants"
    QQ = "qq"
    DISTRIBUTION = "distribution"
    SENSITIVITY = "sensitivity"
    INPUTS = "inputs"

    @property
    def is_of_output(self) -> bool:
        """Say whether each such figure shows the statistics of one output."""
        return self in (Kind.DISTRIBUTION, Kind.SENSITIVITY, Kind.INPUTS)

    def stem(self, measure: Measure[Any]) -> str:
        """Return the file name of the first figure of this kind."""
        if self.is_of_output:
            return f"output-{self.value}"
        return {Kind.ERRORS: measure.figure, Kind.QQ: "normal-qq"}.get(self, self.value)


class Page(NamedTuple):
    """One figure."""

    name: str
    kind: Kind
    panels: list[Panel]  # row by row
    columns: int
    note: str  # says what the figure leaves out


class Featured(NamedTuple):
    """Some of the outputs that have statistics, each in one dimension."""

    panels: list[Panel]
    total: int  # how many they were chosen from


class _Grid(NamedTuple):
    panels: list[Panel]
    columns: int


def pages_of(study: Study, keys: Figures, kind: Kind) -> list[Page]:
    """Return the figures of one kind that a run draws."""
    curves = {sampler.curve for sampler in keys.chosen_samplers(study) if sampler.curve}
    if kind is Kind.CONSTANTS and not (study.measured.compares_constants and len(curves) > 1):
        return []
    if kind is Kind.QQ and (study.swept or study.repetitions < QQ_REPETITIONS or not has_random_errors(study, keys)):
        return []
    if kind in (Kind.ERRORS, Kind.TIME, Kind.QQ) and asks_only_statistics(study):
        return []
    return possible_pages(study, keys, kind)


def possible_pages(study: Study, keys: Figures, kind: Kind, parameter: str | None = None) -> list[Page]:
    """Return the figures of one kind that `plot` can draw. `parameter` restricts sweeps to that parameter."""
    if kind.is_of_output:
        return _output_pages(study, keys, kind)
    dimensions = keys.chosen_dimensions(study)
    families = _families(study.problems[name] for name in dimensions)
    notes = []
    if kind is Kind.PARAMETER:
        sweeps = (panel for family in families for panel in sweep_panels(family, dimensions[family[0].name]))
        panels = [panel for panel in sweeps if parameter in (None, panel.parameter)]
        grids = _flow(panels, rows=SIDE // 2)  # a sweep takes two rows, for its estimate and its error
    else:
        grids = _thinned_grids(families, dimensions, named=set(keys.integrands))
        if (drawn := len({panel.integrands for grid in grids for panel in grid.panels})) < len(dimensions):
            notes.append(f"Of {len(dimensions):,} integrands, {drawn} are shown, evenly spaced through each sweep.")
    is_multiplied = any(f.swept or f.columns > 1 for family in families for f in family)
    if (is_multiplied or len(dimensions) > MANY_INTEGRANDS) and len(grids) > MAX_PAGES:
        notes.append(f"Only the first {MAX_PAGES} of {len(grids)} figures of this kind are drawn.")
        grids = grids[:MAX_PAGES]
    note = " ".join([*notes, CHOOSE_OTHERS]) if notes else ""
    return [Page(_name(study, kind, k), kind, grid.panels, grid.columns, note) for k, grid in enumerate(grids, start=1)]


def featured_outputs(study: Study, keys: Figures) -> Featured:
    """Choose the outputs whose statistics are drawn, and shown first in the summary and in index.html."""
    if not study.has_statistics:
        return Featured([], 0)
    dimensions = {name: some for name, some in keys.chosen_dimensions(study).items() if _statistics_of(study, name)}
    families = _families(study.problems[name] for name in dimensions)
    for most in (MAX_OUTPUTS, *MEMBERS):
        kept = _thinned(families, most, named=set(keys.integrands))
        panels = [Panel((name,), d) for name in kept for d in dimensions[name]]
        if len(panels) <= MAX_OUTPUTS:
            break
    return Featured(panels[:MAX_OUTPUTS], sum(map(len, dimensions.values())))


def asks_only_statistics(study: Study) -> bool:
    """Say whether every integrand has statistics, and there are no two sizes or samplers to compare."""
    is_single = len(study.samplers) == len(study.sizes) == 1
    return is_single and all(_statistics_of(study, name) for name in study.problems)


def has_random_errors(study: Study, keys: Figures) -> bool:
    """Say whether any of the chosen samplers estimates an integral with several random repetitions."""
    return study.measured.integrates and any(study.repetitions_of(s) > 1 for s in keys.chosen_samplers(study))


def has_named_problems(study: Study) -> bool:
    """Say whether problems' names are worth showing. They are not if a measure supplies the only problem itself."""
    return bool(study.integrands or study.models) or len(study.problems) > 1


def _families(problems: Iterable[Problem]) -> list[list[Problem]]:
    families = defaultdict(list)
    for problem in problems:
        families[problem.family].append(problem)
    return list(families.values())


def _name(study: Study, kind: Kind, number: int) -> str:
    return kind.stem(study.measured) + (f"-{number}" if number > 1 else "")


def _output_pages(study: Study, keys: Figures, kind: Kind) -> list[Page]:
    """Return a figure for each output. Its number is the same for every kind, even if some outputs lack that kind."""
    panels, total = featured_outputs(study, keys)
    note = f"Of {total:,} outputs, {len(panels)} have figures. {CHOOSE_OTHERS}" if len(panels) < total else ""
    pages = []
    for number, panel in enumerate(panels, start=1):
        statistics = _statistics_of(study, panel.integrands[0])
        if kind is not Kind.SENSITIVITY or (statistics and statistics.sensitivity):
            pages.append(Page(_name(study, kind, number), kind, [panel], 1, note))
    return pages


def _statistics_of(study: Study, name: str) -> Statistics | None:
    problem = study.problems[name]
    return problem.model.statistics if isinstance(problem, UserIntegrand) else None


def _thinned(families: list[list[Problem]], most: int, named: set[str]) -> list[str]:
    """Return the names of at most `most` integrands of each sweep, and of all that are in `named`."""
    kept = named | {f.name for family in families for f in evenly_spaced(family, most)}
    return [f.name for family in families for f in family if f.name in kept]


def _thinned_grids(families: list[list[Problem]], dimensions: Mapping[str, list[int]], named: set[str]) -> list[_Grid]:
    """Thin each sweep until the figures number at most `MAX_PAGES`."""
    for most in MEMBERS:
        grids = _grids({name: dimensions[name] for name in _thinned(families, most, named)})
        if len(grids) <= MAX_PAGES:
            break
    return grids


def _grids(dimensions: Mapping[str, list[int]]) -> list[_Grid]:
    """Give each integrand a row if all have equally many dimensions. Otherwise fill the rows one after another."""
    rows = [[Panel((name,), d) for d in dimensions[name]] for name in dimensions]
    if len({len(row) for row in rows}) > 1:
        return _flow(list(itertools.chain(*rows)), rows=SIDE)
    grids = []
    for group, places in itertools.product(_even_groups(rows, SIDE), _even_groups(range(len(rows[0])), SIDE)):
        panels = [row[place] for row in group for place in places]
        grids.append(_Grid(panels, len(places) if len(places) > 1 else len(panels)))
    return grids


def _flow(panels: Sequence[Panel], rows: int) -> list[_Grid]:
    return [_Grid(group, _fullest_width(len(group), rows)) for group in _even_groups(panels, rows * SIDE)]


def _fullest_width(count: int, rows: int) -> int:
    """Return the number of columns that leaves the fewest places empty, and is no less than the number of rows."""
    widths = [width for width in range(SIDE, 0, -1) if count <= width * min(width, rows)]
    return min(widths, key=lambda width: -count % width)


def _even_groups(values: Sequence[T], most: int) -> list[list[T]]:
    """Split the values into the fewest groups of at most `most`, with sizes as equal as possible."""
    count = math.ceil(len(values) / most)
    edges = [math.ceil(k * len(values) / max(count, 1)) for k in range(count + 1)]
    return [list(values[start:stop]) for start, stop in itertools.pairwise(edges)]
