"""The summary's tables, in the arrangement that shows most within a given width and height."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from extgrid.report.answers import Answer
from extgrid.report.plain import GAP, aligned, short_names, width_of
from extgrid.report.summary_cells import Cells
from extgrid.settings.study import Study

HEADING = 20  # the widest that a sampler's name may be above its column
AMPLE_NAME = 24  # columns that the page also has give way, until an integrand's name has this many
LEAST_NAME = 10

T = TypeVar("T")


class Tables(NamedTuple):
    lines: list[str]
    answers: int  # how many are shown
    compared: int  # for how many of those the samplers are compared
    samplers: int


class Tabulator:
    def __init__(self, study: Study, found: Sequence[Answer], letters: Mapping[str, str], width: int) -> None:
        self.samplers, self.found, self.width, self.cells = study.samplers, found, width, Cells(study, letters)
        first_with: dict[str, int] = {}
        for place, answer in enumerate(found):
            for flag in answer.flags:
                first_with.setdefault(flag, place)
        self._examples = list(dict.fromkeys(first_with[flag] for flag in letters))

    def within(self, height: int) -> Tables:
        """Of arrangements that show as much, the earlier is the easier to read."""
        options = [self._most(self._one_table, height), self._most(self._two_tables, height), self._turned(height)]
        return max(filter(None, options), key=lambda t: t.answers + t.compared * t.samplers / len(self.samplers))

    def _chosen(self, count: int) -> list[Answer]:
        """An example of each flag, and the rest evenly spread, so that a sweep shows its whole range."""
        examples = self._examples[:count]
        others = [place for place in range(len(self.found)) if place not in examples]
        return [self.found[place] for place in sorted(examples + _spread(others, count - len(examples)))]

    def _most(self, arrange: Callable[[Sequence[Answer]], list[str]], height: int) -> Tables | None:
        """As many answers as the height allows; None if the samplers are too many to stand side by side."""
        for count in range(min(len(self.found), height), 0, -1):
            lines = arrange(self._chosen(count))
            if width_of(lines) > self.width:
                break
            if len(lines) <= height:
                return Tables(lines, count, count, len(self.samplers))
        return None

    # The arrangements

    def _one_table(self, chosen: Sequence[Answer]) -> list[str]:
        return self._samplers_as_columns(chosen, self.cells.values(chosen))

    def _two_tables(self, chosen: Sequence[Answer]) -> list[str]:
        return [*self._estimates(chosen, numbered=False), "", *self._samplers_as_columns(chosen, [])]

    def _turned(self, height: int) -> Tables:
        """Samplers are rows, and the estimates have numbers that head the columns."""
        rows = height - 3  # two headers, and a line between
        fewest_answers = min(len(self.found), max(rows // 3, 1))
        samplers = self.samplers[: rows - fewest_answers]
        chosen = self._chosen(min(len(self.found), rows - len(samplers)))
        names = ["sampler", *(self.cells.sampler_names[sampler.label] for sampler in samplers)]
        columns = [
            [f"({number}) d={answer.dimension}", *(self.cells.merit(answer, sampler) for sampler in samplers)]
            for number, answer in enumerate(chosen, start=1)
        ]
        for compared in range(len(columns), 0, -1):
            if width_of(comparison := aligned([names, *_spread(columns, compared)])) <= self.width:
                break
        return Tables([*self._estimates(chosen, numbered=True), "", *comparison], len(chosen), compared, len(samplers))

    # Their parts

    def _estimates(self, chosen: Sequence[Answer], *, numbered: bool) -> list[str]:
        numbers = ["", *(f"({number})" if numbered else "" for number in range(1, len(chosen) + 1))]
        needed = [self.cells.dimensions(chosen), *self.cells.values(chosen)]
        sources, flags = self.cells.sources(chosen), self.cells.flags(chosen)
        wanted = min(width_of(self.cells.integrands(chosen, self.width)), AMPLE_NAME)
        for optional in ([sources, flags], [flags], []):
            room = self.width - width_of(aligned([numbers, *needed, *optional])) - len(GAP)
            if room >= wanted:
                break
        return aligned([numbers, self.cells.integrands(chosen, max(room, LEAST_NAME)), *needed, *optional])

    def _samplers_as_columns(self, chosen: Sequence[Answer], values: Sequence[list[str]]) -> list[str]:
        """Where the integrands' names do not fit before their rows, each has a line of its own."""
        methods = short_names((sampler.method_label for sampler in self.samplers), HEADING)
        columns = [["", *column] for column in (self.cells.dimensions(chosen), *values)]
        for sampler in self.samplers:
            merits = (self.cells.merit(answer, sampler) for answer in chosen)
            columns.append([sampler.curve and f"{sampler.curve}/", methods[sampler.method_label], *merits])
        heading, *names = self.cells.integrands(chosen, self.width)
        table = aligned([["", heading, *names], *columns])
        if width_of(table) > self.width:
            curves, header, *rows = aligned(columns)
            table = [curves, header]
            for name, previous, row in zip(names, ["", *names], rows, strict=False):
                table += [row] if name == previous else [name, row]
        return [line for line in table if line]


def _spread(items: Sequence[T], count: int) -> list[T]:
    """So many of them, at even steps from the first to the last."""
    return [items[k * (len(items) - 1) // max(count - 1, 1)] for k in range(count)]
