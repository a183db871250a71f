"""The summary's tables of estimates and of samplers, arranged to show as much as fits a given width and height."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from extgrid.catalogue.measures.ranking import Result
from extgrid.figures.grid import has_named_problems
from extgrid.report import wording
from extgrid.report.answers import Answer
from extgrid.report.plain import GAP, Column, short_names, table_lines, table_width
from extgrid.report.side_by_side import NOTHING, SLOPE, THEORY, SideBySide, in_blocks

TITLE_WIDTH = 30  # the maximum for the name of a sampler, or for that of a case above its columns
NAME_WIDTH = 24  # an integrand's name is cut to less than this only if the estimates need the room
MIN_NAME_WIDTH = 10
HEADING_LINES = 2  # of a table of samplers
FEW_CASES = 6  # with more cases, estimates of built-in integrands are shown only in index.html

Table = list[Column]


class Arrangement(NamedTuple):
    """Some tables, and how much of the study they show."""

    tables: list[Table]
    estimated: int = 0  # the number of cases whose estimate is shown
    compared: int = 0  # the number of cases in which the samplers are compared
    samplers: int = 0

    @property
    def lines(self) -> list[str]:
        return [line for table in self.tables for line in ["", *table_lines(table)]][1:]


class SummaryTables:
    def __init__(self, numbers: SideBySide, flag_letters: Mapping[str, str], width: int) -> None:
        findings = numbers.findings
        self.findings, self.study, self.numbers = findings, findings.study, numbers
        self.flag_letters, self.width = flag_letters, width
        self.sampler_names = short_names((sampler.label for sampler in self.study.samplers), TITLE_WIDTH)
        self.has_comparison = bool(numbers.legend) or bool(flag_letters and len(self.study.samplers) > 1)
        is_routine = self.study.measured.integrates and not any(f.is_user_code for f in self.study.problems.values())
        is_long = len(findings.answers) > FEW_CASES
        self.has_estimates = not (findings.leads_with_comparison and is_routine and is_long)
        self.sources = {self.sampler_names[a.source.sampler.label] for a in findings.answers if a.source}

    def within(self, height: int) -> Arrangement:
        """Arrange the tables in `height` lines. The one that matters more to the study is first, with more room."""
        is_comparison_first = self.findings.leads_with_comparison
        if not is_comparison_first and (joint := self._joint_table(height)):
            return joint
        room_for_estimates = min(len(self.findings.answers) + 2, height // (3 if is_comparison_first else 2))
        comparison = self._comparison(height - room_for_estimates * self.has_estimates)
        if not self.has_estimates:
            return comparison
        chosen = self.numbers.choose(max(height - len(comparison.lines) - 2, 1))
        is_partial = comparison.samplers < len(self.study.samplers) or comparison.compared < len(chosen)
        estimates = [self._estimates(chosen, shows_flags=is_partial)]
        tables = comparison.tables + estimates if is_comparison_first else estimates + comparison.tables
        return comparison._replace(tables=tables, estimated=len(chosen))

    def _joint_table(self, height: int) -> Arrangement | None:
        """Return one table with each case's estimate and then its samplers, or None if that is too wide."""
        chosen = self.numbers.choose(height - HEADING_LINES)
        columns = [*self._value_columns(chosen), self._source_column(chosen), *self._sampler_groups(chosen)]
        table = self._with_names(chosen, columns, NAME_WIDTH)
        fits = table_width(table) <= self.width
        return Arrangement([table], len(chosen), len(chosen), len(self.study.samplers)) if fits else None

    def _comparison(self, height: int) -> Arrangement:
        """Return the most cases that fit, with the samplers across the screen or, if that shows more, down it."""
        options = [Arrangement([])]
        for arrange in (self._samplers_across, self._samplers_down) if self.has_comparison else ():
            counts = range(min(len(self.findings.answers), height - HEADING_LINES), 0, -1)
            tried = (arrange(self.numbers.choose(count), height) for count in counts)
            options.append(next((shown for shown in tried if _height(shown.tables) <= height), options[0]))
        return max(options, key=lambda shown: shown.compared * shown.samplers)

    def _samplers_across(self, chosen: Sequence[Answer], _height: int) -> Arrangement:
        groups = self._sampler_groups(chosen)
        names = self._with_names(chosen, groups, NAME_WIDTH)[: -len(groups) or None]
        return Arrangement(self._wrapped(names, groups), 0, len(chosen), len(self.study.samplers))

    def _samplers_down(self, chosen: Sequence[Answer], height: int) -> Arrangement:
        samplers = self.study.samplers[: height - HEADING_LINES]
        names = Column("sampler", [self.sampler_names[sampler.label] for sampler in samplers])
        titles = [wording.case(self.findings, answer) for answer in chosen]
        short = short_names(titles, TITLE_WIDTH)
        groups = [
            self._group(short[title], [answer.results[sampler] for sampler in samplers])
            for title, answer in zip(titles, chosen, strict=True)
        ]
        return Arrangement(self._wrapped([names], groups), 0, len(chosen), len(samplers))

    def _wrapped(self, names: Table, groups: Sequence[Column]) -> list[Table]:
        filled = (group for group in groups if group.is_filled)
        blocks = in_blocks(filled, lambda group: GAP + group.width, self.width - table_width(names))
        return [[*names, *block] for block in blocks]

    def _sampler_groups(self, chosen: Sequence[Answer]) -> list[Column]:
        return [
            self._group(self.sampler_names[sampler.label], [answer.results[sampler] for answer in chosen])
            for sampler in self.study.samplers
        ]

    def _group(self, title: str, results: Sequence[Result]) -> Column:
        """Set the slopes, their theory, the factors and the flags of some results under one title."""
        columns = self.numbers.columns(results, [SLOPE, THEORY, self.numbers.factor])
        aligned = [_right_aligned([heading, *entries]) for heading, entries in columns.items()]
        marks = ["", *(self._flag_marks(result.flags) for result in results)]
        heading, *entries = (" ".join(numbers) + mark for *numbers, mark in zip(*aligned, marks, strict=True))
        return Column(f" {title}\n {heading}", [entry and f" {entry}" for entry in entries])  # a wider gap than within

    def _estimates(self, chosen: Sequence[Answer], shows_flags: bool) -> Table:
        """Return the table of estimates, without its optional columns if the integrands' names need the room.

        With `shows_flags`, the flags of all samplers get a column.
        """
        values = self._value_columns(chosen)
        flags = Column("all flags", [self._flag_marks(answer.flags) * shows_flags for answer in chosen])
        for optional in ([self._source_column(chosen), flags], [flags]):
            if table_width(table := self._with_names(chosen, values + optional, NAME_WIDTH)) <= self.width:
                return table
        return self._with_names(chosen, values, MIN_NAME_WIDTH)

    def _with_names(self, chosen: Sequence[Answer], columns: Sequence[Column], min_width: int) -> Table:
        """Put each case's integrand and dimension before the columns. Names are cut to the remaining room."""
        heading, *dimensions = _right_aligned([" d", *(str(answer.dimension) for answer in chosen)])
        table = [Column(heading, dimensions), *columns]
        if has_named_problems(self.study):
            names = [self.findings.names.of(answer.integrand) for answer in chosen]
            short = short_names(names, max(self.width - table_width(table) - GAP, min_width))
            table.insert(0, Column("integrand", [short[name] for name in names]))
        return table

    def _value_columns(self, chosen: Sequence[Answer]) -> list[Column]:
        ranking, replaced = self.study.measured.ranking, self.findings.replaced
        values = [f"{wording.estimate(a)} {self._flag_marks(a.source.flags)}" if a.source else NOTHING for a in chosen]
        return [
            Column(ranking.heading, [value.strip() for value in values]),
            Column("replaced", [f"{count:,}" if (count := replaced(a.source)) else "" for a in chosen]),
            Column("integral", [wording.stated_integral(answer) for answer in chosen]),
            Column("at n", [f"{a.source.n:.0f}" if a.source and ranking.depends_on_n else "" for a in chosen]),
        ]

    def _source_column(self, chosen: Sequence[Answer]) -> Column:
        """Name each value's sampler. If one gave all the values, the column is empty and the legend names it."""
        names = [self.sampler_names[a.source.sampler.label] if a.source else "" for a in chosen]
        return Column("from", names if len(self.sources) > 1 else [""] * len(chosen))

    def _flag_marks(self, flags: Sequence[str]) -> str:
        return f"[{''.join(sorted(self.flag_letters[flag] for flag in flags))}]" if flags else ""


def _height(tables: Iterable[Table]) -> int:
    return sum(HEADING_LINES + len(table[0].entries) + 1 for table in tables) - 1


def _right_aligned(entries: Sequence[str]) -> list[str]:
    width = max(map(len, entries))
    return [entry.rjust(width) for entry in entries]
