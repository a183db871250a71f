"""The page's two tables that compare samplers: by their rates, and by the distribution of their errors."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from extgrid.catalogue.measures.flag_reasons import joined
from extgrid.figures.grid import QQ_REPETITIONS
from extgrid.report import wording
from extgrid.report.index.columns import MAX_TEXT
from extgrid.report.plain import short_names
from extgrid.report.side_by_side import SHAPE, SLOPE, THEORY, SideBySide, in_blocks

MAX_CASES, MAX_SERIES = 48, 600
LINE_WIDTH, PADDING = 125, 2  # in characters: the room for the samplers on a laptop's screen, and around a column


class Group(NamedTuple):
    """One sampler's columns, which have an entry for each case."""

    sampler: str
    columns: dict[str, list[str]]
    flags: list[str]

    @property
    def width(self) -> int:
        columns = sum(max(map(len, [heading, *entries])) + PADDING for heading, entries in self.columns.items())
        return max(columns, len(self.sampler) + PADDING)


class Comparison(NamedTuple):
    title: str
    cases: list[str]
    total: int  # how many cases the study has
    headings: list[str]  # those that any sampler has
    groups: list[Group]
    legend: dict[str, str]

    @property
    def blocks(self) -> list[list[Group]]:
        """Split the groups into tables that are narrow enough to need no scrolling."""
        return in_blocks(self.groups, lambda group: group.width, LINE_WIDTH)


def of_rates(numbers: SideBySide) -> Comparison | None:
    title = "Comparison of the samplers" if len(numbers.findings.study.samplers) > 1 else "Convergence"
    return _comparison(numbers, title, [SLOPE, THEORY, numbers.factor], numbers.legend)


def of_shapes(numbers: SideBySide) -> Comparison | None:
    """Compare skewness, kurtosis and coverage. Return None if there are too few repetitions to estimate them well."""
    study = numbers.findings.study
    if study.repetitions < QQ_REPETITIONS or numbers.findings.has_only_statistics:
        return None
    skewness, kurtosis = ((moment / study.repetitions) ** 0.5 for moment in (6, 24))
    legend = {
        "skewness": "the skewness of the errors at the largest n. "
        f"For normal errors it is 0, with a standard error of {skewness:.2f}",
        "kurtosis": "their excess kurtosis. "
        f"For normal errors it is 0, with a standard error of {kurtosis:.2f}; heavy tails make it larger",
        "coverage": "how often Student's 95 % confidence interval from ten repetitions contains the exact value",
    }
    return _comparison(numbers, "Distribution of the errors", list(SHAPE.values()), legend)


def _comparison(
    numbers: SideBySide, title: str, headings: Sequence[str], legend: Mapping[str, str]
) -> Comparison | None:
    """Return None if no sampler has any of these numbers."""
    findings, groups = numbers.findings, []
    chosen = numbers.choose(max(min(MAX_CASES, MAX_SERIES // len(findings.study.samplers)), 1))
    for sampler in findings.study.samplers:
        results = [answer.results[sampler] for answer in chosen]
        if columns := numbers.columns(results, headings):
            groups.append(Group(sampler.label, columns, [joined(result.flags) for result in results]))
    if not groups:
        return None
    cases = [wording.case(findings, answer) for answer in chosen]
    short = short_names(cases, MAX_TEXT)
    used = [heading for heading in headings if any(heading in group.columns for group in groups)]
    meanings = {heading: legend[heading] for heading in used}
    return Comparison(title, [short[case] for case in cases], len(findings.answers), used, groups, meanings)
