"""The summary that ends a run: any statistics, and then the estimates and a comparison of the samplers."""

import math
import string
from collections.abc import Mapping, Sequence

import pandas as pd

from extgrid.report import wording
from extgrid.report.answers import Findings
from extgrid.report.comparison import baseline_of
from extgrid.report.plain import clipped, wrapped
from extgrid.report.summary_statistics import statistics_lines
from extgrid.report.summary_tables import SMALLER_N, SOURCE, Arrangement, SummaryTables, sampler_names
from extgrid.settings.study import Study

MAX_LINES = 40  # unless statistics take most of them
WIDTH, MIN_WIDTH = 100, 80
MIN_TABLE_LINES = 7
WARNING_LINES = 6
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
    return summary_of(Findings(study, errors, rates, statistics, failures), warnings, max(width, MIN_WIDTH))


def summary_of(findings: Findings, warnings: Sequence[str], width: int = WIDTH) -> str:
    flags = wording.flag_counts(findings)
    letters = dict(zip((count.flag for count in flags), string.ascii_lowercase, strict=False))
    study = findings.study
    above = [f"{study.name}: {wording.outline(study)}", wording.missing_cells(findings), findings.replacement_notice]
    head = _lines(above, width) + statistics_lines(findings, width)
    marks = {flag: "" if findings.has_only_statistics else f"[{letter}] " for flag, letter in letters.items()}
    below = [f"{marks[flag]}Suspect, in {count:,} series: {flag}. {advice}" for flag, count, advice in flags]
    foot = _lines(below, width) + _warning_lines(warnings, width)
    room = MAX_LINES - len(head) - len(foot)
    comparison = [] if findings.has_only_statistics else _comparison_lines(findings, letters, width, room)
    return "\n".join(clipped(line, width) for line in [*head, *comparison, *foot])


def _comparison_lines(findings: Findings, flag_letters: Mapping[str, str], width: int, room: int) -> list[str]:
    """Return the tables of estimates and samplers with their legend, in about `room` lines."""
    legend = _lines([_legend(findings), *wording.remarks(findings)], width)
    tables = SummaryTables(findings, flag_letters, width)
    height = max(room - len(legend) - 2, MIN_TABLE_LINES + OMISSION_LINES)
    shown = tables.within(height)
    if _omissions(findings, shown):
        shown = tables.within(height - OMISSION_LINES)
    return ["", *shown.lines, "", *_lines([_omissions(findings, shown)], width), *legend]


def _lines(sentences: Sequence[str], width: int) -> list[str]:
    return [line for sentence in sentences if sentence for line in wrapped(sentence, width)]


def _legend(findings: Findings) -> str:
    """Explain the numbers in the tables, and those marks that are in use."""
    study, answers = findings.study, findings.answers
    legend = f"For each sampler: the log-log slope of its {wording.quantity(findings)} against n"
    compared_at = {r.reduction_n for a in answers for r in a.results.values() if not math.isnan(r.reduction_factor)}
    if compared_at:
        baseline = sampler_names(study)[baseline_of(study).label]
        legend += f", and ×gain over {baseline}: how many times smaller it is at n = {study.sizes[-1]:,}"
    if compared_at - {study.sizes[-1]}:
        legend += f" ({SMALLER_N} at the largest n that both have)"
    if any(answer.source for answer in answers):
        legend += f". {SOURCE} {study.measured.ranking.legend}"
    if any(not math.isnan(answer.standard_error) for answer in answers):
        legend += "; ± is one standard error"
    return f"{legend}."


def _omissions(findings: Findings, shown: Arrangement) -> str:
    cases, samplers, parts = len(findings.answers), len(findings.study.samplers), []
    if shown.answers < cases:
        parts.append(f"{cases - shown.answers:,} of {cases:,} cases (integrand and dimension)")
    if shown.compared < shown.answers:
        parts.append(f"slopes and gains for {shown.answers - shown.compared} of the cases above")
    if shown.samplers < samplers:
        parts.append(f"{samplers - shown.samplers:,} of {samplers:,} samplers")
    return f"Left out: {'; '.join(parts)}. See index.html, or errors.csv and rates.csv." if parts else ""


def _warning_lines(warnings: Sequence[str], width: int) -> list[str]:
    """Show each distinct warning once. They share `WARNING_LINES`, so the more there are, the shorter each is cut."""
    distinct = list(dict.fromkeys(warnings))
    shown = distinct if len(distinct) <= WARNING_LINES else distinct[: WARNING_LINES - 1]
    lines = []
    for warning in shown:
        lines += wrapped(f"Warning: {warning}", width, most_lines=WARNING_LINES // len(shown))
    if len(shown) < len(distinct):
        lines.append(f"{wording.counted(len(distinct) - len(shown), 'more warning')} are in index.html.")
    return lines
