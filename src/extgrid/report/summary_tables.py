"""The summary's tables, in whichever of four arrangements shows the most within a given width and height."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.grid import has_named_problems
from extgrid.figures.panels import evenly_spaced
from extgrid.report import wording
from extgrid.report.answers import Answer, Findings
from extgrid.report.plain import GAP, Column, short_names, table_lines, table_width
from extgrid.settings.study import Study

SOURCE = "*"  # marks the sampler that gave the answer
SMALLER_N = "†"  # marks a variance reduction factor that could not be taken at the largest size
NOTHING = "–"

SAMPLER_WIDTH = 30  # the most for a sampler's name in a cell
HEADING_WIDTH = 20  # the most for a method's name above a column
NAME_WIDTH = 24  # an integrand's name is cut to less than this only if no arrangement has more room
LEAST_NAME_WIDTH = 10


class Arrangement(NamedTuple):
    """Some tables, and how much of the study they show."""

    tables: list[list[Column]]
    answers: int  # the number of cases whose answer is shown
    compared: int  # the number of those for which the samplers are compared
    samplers: int
    group_names: Sequence[str] = ()  # if given, each row's integrand, to be written on a line above its first row

    @property
    def lines(self) -> list[str]:
        lines = [line for table in self.tables for line in ["", *table_lines(table)]][1:]
        first_row = len(lines) - len(self.group_names)
        for row, name in reversed(list(enumerate(self.group_names))):
            if row == 0 or name != self.group_names[row - 1]:
                lines.insert(first_row + row, name)
        return lines


def sampler_names(study: Study) -> dict[str, str]:
    return short_names((sampler.label for sampler in study.samplers), SAMPLER_WIDTH)


class SummaryTables:
    def __init__(self, findings: Findings, flag_letters: Mapping[str, str], width: int) -> None:
        self.study, self.answers, self.flag_letters, self.width = findings.study, findings.answers, flag_letters, width
        self.sampler_names, self.replaced = sampler_names(self.study), findings.replaced
        self.brief_names = findings.names
        self.heading_lines = 2 if any(sampler.curve for sampler in self.study.samplers) else 1
        first_places = (next(k for k, a in enumerate(self.answers) if flag in a.flags) for flag in flag_letters)
        self.flag_examples = list(dict.fromkeys(first_places))  # the index of the first answer with each flag

    def within(self, height: int) -> Arrangement:
        """Return the arrangement that shows the most. In a tie the earlier one wins, as it is easier to read."""
        options = [self._one_table(height), self._grouped_table(height), self._two_tables(height)]
        options = [option for option in options if max(map(table_width, option.tables)) <= self.width]
        options.append(self._samplers_as_rows(height))
        return max(
            options, key=lambda shown: shown.answers + shown.compared * shown.samplers / len(self.study.samplers)
        )

    def _one_table(self, height: int) -> Arrangement:
        """Each case has one row, with its answer and then a column for each sampler."""
        chosen = self._choose(height - self.heading_lines)
        table = self._with_names(chosen, [*self._value_columns(chosen), *self._sampler_columns(chosen)], NAME_WIDTH)
        return Arrangement([table], len(chosen), len(chosen), len(self.study.samplers))

    def _grouped_table(self, height: int) -> Arrangement:
        """The same table is made narrower by giving each integrand's name a line of its own."""
        for count in range(height - self.heading_lines, 0, -1):
            chosen = self._choose(count)
            if self.heading_lines + len(chosen) + len({answer.integrand for answer in chosen}) <= height:
                break
        names = self._integrand_names(chosen, self.width)
        table = [_dimensions(chosen), *self._value_columns(chosen), *self._sampler_columns(chosen)]
        return Arrangement([table], len(chosen), len(chosen), len(self.study.samplers), names)

    def _two_tables(self, height: int) -> Arrangement:
        """The answers are in one table, and the samplers' columns in a second."""
        chosen = self._choose((height - self.heading_lines - 2) // 2)  # less the first heading and a blank line
        tables = [self._answer_table(chosen), self._with_names(chosen, self._sampler_columns(chosen), NAME_WIDTH)]
        return Arrangement(tables, len(chosen), len(chosen), len(self.study.samplers))

    def _samplers_as_rows(self, height: int) -> Arrangement:
        """The answers are numbered, and a second table has a row for each sampler and a column for each number."""
        rows = height - 3  # less two headings and a blank line
        fewest_answers = min(len(self.answers), max(rows // 3, 1))
        samplers = self.study.samplers[: rows - fewest_answers]
        chosen = self._choose(rows - len(samplers))
        numbers = [f"({number})" for number in range(1, len(chosen) + 1)]
        names = Column("sampler", [self.sampler_names[sampler.label] for sampler in samplers])
        cases = [
            Column(f"{number} d={answer.dimension}", [self._comparison(answer, sampler) for sampler in samplers])
            for number, answer in zip(numbers, chosen, strict=True)
        ]
        for compared in range(len(cases), 0, -1):
            if table_width(comparison := [names, *evenly_spaced(cases, compared)]) <= self.width:
                break
        return Arrangement([self._answer_table(chosen, numbers), comparison], len(chosen), compared, len(samplers))

    def _choose(self, count: int) -> list[Answer]:
        """Choose an example of each flag, and spread the rest evenly, so that a sweep shows its whole range."""
        examples = self.flag_examples[:count]
        others = [place for place in range(len(self.answers)) if place not in examples]
        return [self.answers[place] for place in sorted(examples + evenly_spaced(others, count - len(examples)))]

    def _answer_table(self, chosen: Sequence[Answer], numbers: Sequence[str] = ()) -> list[Column]:
        """The columns `from` and `all flags` are dropped, in that order, if the integrands' names need their room."""
        values = self._value_columns(chosen)
        sources = Column("from", [self.sampler_names[a.source.sampler.label] if a.source else "" for a in chosen])
        flags = Column("all flags", [self._flag_marks(answer.flags) for answer in chosen])
        for optional in ([sources, flags], [flags]):
            if table_width(table := self._with_names(chosen, values + optional, NAME_WIDTH, numbers)) <= self.width:
                return table
        return self._with_names(chosen, values, LEAST_NAME_WIDTH, numbers)

    def _with_names(
        self, chosen: Sequence[Answer], columns: Sequence[Column], least_width: int, numbers: Sequence[str] = ()
    ) -> list[Column]:
        """Put each case's number, integrand and dimension before the columns. Names are cut to the remaining room."""
        table = [Column("", numbers), _dimensions(chosen), *columns]
        if has_named_problems(self.study):
            room = max(self.width - table_width(table) - GAP, least_width)
            table.insert(1, Column("integrand", self._integrand_names(chosen, room)))
        return table

    def _integrand_names(self, chosen: Sequence[Answer], width: int) -> list[str]:
        names = [self.brief_names.of(answer.integrand) for answer in chosen]
        short = short_names(names, width)
        return [short[name] for name in names]

    def _value_columns(self, chosen: Sequence[Answer]) -> list[Column]:
        ranking = self.study.measured.ranking
        values = [f"{wording.estimate(a)} {self._flag_marks(a.source.flags)}" if a.source else NOTHING for a in chosen]
        return [
            Column(ranking.heading, [value.strip() for value in values]),
            Column("replaced", [f"{count:,}" if (count := self.replaced(a.source)) else "" for a in chosen]),
            Column("stated", [wording.stated_integral(answer) for answer in chosen]),
            Column("at n", [f"{a.source.n:.0f}" if a.source and ranking.depends_on_n else "" for a in chosen]),
        ]

    def _sampler_columns(self, chosen: Sequence[Answer]) -> list[Column]:
        methods = short_names((sampler.method_label for sampler in self.study.samplers), HEADING_WIDTH)
        return [
            Column(
                (f"{sampler.curve}/\n" if sampler.curve else "") + methods[sampler.method_label],
                [self._comparison(answer, sampler) for answer in chosen],
            )
            for sampler in self.study.samplers
        ]

    def _comparison(self, answer: Answer, sampler: SamplerName) -> str:
        """Return a sampler's slope, its variance reduction factor and its marks, as in `-2.08 ×3300*[a]`."""
        result = answer.results[sampler]
        text = f"{NOTHING:>5}" if math.isnan(result.slope) else f"{result.slope:z5.2f}"
        if not math.isnan(result.reduction_factor):
            text += f" ×{wording.reduction_factor(result.reduction_factor)}"
            text += SMALLER_N if result.reduction_n < self.study.sizes[-1] else ""
        return text + (SOURCE if result is answer.source else "") + self._flag_marks(result.flags)

    def _flag_marks(self, flags: Sequence[str]) -> str:
        return f"[{''.join(sorted(self.flag_letters[flag] for flag in flags))}]" if flags else ""


def _dimensions(chosen: Sequence[Answer]) -> Column:
    return Column(" d", [f"{answer.dimension:>2}" for answer in chosen])
