"""The summary that is printed after a run: any statistics, then the estimates and the comparison of the samplers."""

import math
import string
from collections.abc import Mapping, Sequence

import pandas as pd

from extgrid.plurals import counted
from extgrid.report import wording
from extgrid.report.answers import Findings
from extgrid.report.plain import clipped, wrapped
from extgrid.report.side_by_side import SideBySide
from extgrid.report.summary_statistics import statistics_lines
from extgrid.report.summary_tables import Arrangement, SummaryTables
from extgrid.settings.study import Study

MAX_LINES = 40  # unless statistics take most of them
WIDTH, MIN_WIDTH = 100, 80
MIN_TABLE_LINES = 6
WARNING_LINES = 6
FLAG_LINES = 12  # for all flags together, so that their advice is cut short only if there are many
OMISSION_LINES = 2  # for the sentence that says what the tables leave out


def summary(
    study: Study,
    errors: pd.DataFrame,
    rates: pd.DataFrame,
    warnings: Sequence[str],
    width: int = WIDTH,
    *,
    statistics: pd.DataFrame | None = None,
    failures: pd.DataFrame | None = None,
) -> str:
    """Return plain text, to be printed without reading markup in it. A width under `MIN_WIDTH` counts as that.

    `statistics` and `failures` are the tables of those names, where the study has them.
    """
    findings = Findings(study, errors, rates, statistics, failures)
    return summary_of(SideBySide(findings), warnings, max(width, MIN_WIDTH))


def summary_of(numbers: SideBySide, warnings: Sequence[str], width: int = WIDTH) -> str:
    findings = numbers.findings
    flags = wording.flag_counts(findings)
    letters = dict(zip((count.flag for count in flags), string.ascii_lowercase, strict=False))
    study = findings.study
    above = [
        f"{study.name}: {wording.outline(study)}",
        wording.incomplete_notice(findings),
        findings.replacement_notice,
    ]
    head = _lines(above, width) + statistics_lines(findings, width)
    marks = {flag: "" if findings.has_only_statistics else f"[{letter}] " for flag, letter in letters.items()}
    below = [f"{marks[count.flag]}{count.sentence} {count.advice}" for count in flags]
    each = max(FLAG_LINES // max(len(below), 1), 2)
    foot = [line for text in below for line in wrapped(text, width, max_lines=each)] + _warning_lines(warnings, width)
    room = MAX_LINES - len(head) - len(foot)
    comparison = [] if findings.has_only_statistics else _table_lines(numbers, letters, width, room)
    return "\n".join(clipped(line, width) for line in [*head, *comparison, *foot])


def _table_lines(numbers: SideBySide, flag_letters: Mapping[str, str], width: int, room: int) -> list[str]:
    """Return the tables of estimates and samplers with their legend, in about `room` lines."""
    findings, tables = numbers.findings, SummaryTables(numbers, flag_letters, width)
    legend = _lines([_legend(findings, tables), *wording.remarks(findings, on_estimates=tables.has_estimates)], width)
    height = max(room - len(legend) - 2, MIN_TABLE_LINES + OMISSION_LINES)
    shown = tables.within(height)
    if _omissions(tables, shown):
        shown = tables.within(height - OMISSION_LINES)
    return ["", *shown.lines, "", *_lines([_omissions(tables, shown)], width), *legend]


def _lines(sentences: Sequence[str], width: int) -> list[str]:
    return [line for sentence in sentences if sentence for line in wrapped(sentence, width)]


def _legend(findings: Findings, tables: SummaryTables) -> str:
    """Explain the headings and marks that are in use."""
    comparison = [f"{heading}: {meaning}." for heading, meaning in tables.numbers.legend.items()]
    ranking, estimates = findings.study.measured.ranking, []
    if tables.has_estimates and len(findings.study.samplers) > 1 and tables.sources:
        if len(tables.sources) > 1:
            estimates.append(f"from: the sampler that {ranking.legend}.")
        else:
            estimates.append(f"{min(tables.sources)} {ranking.legend}{' in every case' * (len(findings.answers) > 1)}.")
    if tables.has_estimates and any(not math.isnan(answer.standard_error) for answer in findings.answers):
        estimates.append("± is one standard error.")
    return " ".join(comparison + estimates if findings.leads_with_comparison else estimates + comparison)


def _omissions(tables: SummaryTables, shown: Arrangement) -> str:
    cases, samplers = len(tables.findings.answers), len(tables.study.samplers)
    parts = []
    estimated = shown.estimated if tables.has_estimates else shown.compared
    compared = shown.compared if tables.has_comparison else shown.estimated
    if estimated == compared < cases:
        parts.append(f"{cases - compared:,} of {cases:,} cases (integrand and dimension)")
    elif estimated != compared:
        counts = {"the estimates": estimated, "the comparison": compared}
        parts += [
            f"{cases - count:,} of {cases:,} cases from {part}" for part, count in counts.items() if count < cases
        ]
    if 0 < shown.samplers < samplers:
        parts.append(f"{samplers - shown.samplers:,} of {samplers:,} samplers")
    return f"Left out: {'; '.join(parts)}. See index.html, or errors.csv and rates.csv." if parts else ""


def _warning_lines(warnings: Sequence[str], width: int) -> list[str]:
    """Show each distinct warning once. They share `WARNING_LINES`, so the more there are, the shorter each is cut."""
    distinct = list(dict.fromkeys(warnings))
    shown = distinct if len(distinct) <= WARNING_LINES else distinct[: WARNING_LINES - 1]
    lines = []
    for warning in shown:
        lines += wrapped(f"Warning: {warning}", width, max_lines=WARNING_LINES // len(shown))
    if len(shown) < len(distinct):
        lines.append(f"{counted(len(distinct) - len(shown), 'more warning')} are in index.html.")
    return lines
