"""What a run says at its end: the answers and the samplers' merits, on one screen."""

import math
import string
from collections.abc import Sequence

import pandas as pd

from extgrid.report import wording
from extgrid.report.answers import Answer, answers
from extgrid.report.comparison import baseline_of
from extgrid.report.plain import clipped, wrapped
from extgrid.report.summary_cells import SMALLER_N, SOURCE, sampler_names
from extgrid.report.summary_tables import Tables, Tabulator
from extgrid.settings.study import Study

MAX_LINES = 40
MIN_WIDTH = 80
MIN_TABLE_LINES = 7
WARNING_LINES = 6
OMISSION_LINES = 2


def summary(study: Study, errors: pd.DataFrame, rates: pd.DataFrame, warnings: Sequence[str], width: int = 100) -> str:
    """Return plain text, to be printed without reading markup in it. A width under `MIN_WIDTH` counts as that."""
    width = max(width, MIN_WIDTH)
    found = answers(study, errors, rates)
    alarms = wording.alarms(found)
    letters = dict(zip((alarm.flag for alarm in alarms), string.ascii_lowercase, strict=False))

    title = wrapped(f"{study.name}: {wording.outline(study)}", width)
    sentences = [_legend(study, found, rates), *wording.remarks(study, found, rates)]
    sentences += [f"[{letters[flag]}] Suspect, in {count:,} series: {flag}. {advice}" for flag, count, advice in alarms]
    notes = [line for sentence in sentences for line in wrapped(sentence, width)] + _warnings(warnings, width)

    tabulator = Tabulator(study, found, letters, width)
    height = max(MAX_LINES - len(title) - len(notes) - 2, MIN_TABLE_LINES + OMISSION_LINES)
    tables, omissions = tabulator.within(height), []
    if _omissions(study, found, tables):
        tables = tabulator.within(height - OMISSION_LINES)
        omissions = wrapped(_omissions(study, found, tables), width)
    lines = [*title, "", *tables.lines, "", *omissions, *notes]
    return "\n".join(clipped(line, width) for line in lines)


def _legend(study: Study, found: Sequence[Answer], rates: pd.DataFrame) -> str:
    """It explains only the marks that are in use."""
    legend = f"For each sampler: the log-log slope of its {wording.quantity(study, rates)} against n"
    gain_sizes = {r.gain_n for answer in found for r in answer.results.values() if not math.isnan(r.gain)}
    if gain_sizes:
        baseline = sampler_names(study)[baseline_of(study).label]
        legend += f", and ×gain over {baseline}: how many times smaller it is at n = {study.sizes[-1]:,}"
    if gain_sizes - {study.sizes[-1]}:
        legend += f" ({SMALLER_N} at the largest n that both have)"
    if any(answer.source for answer in found):
        legend += f". {SOURCE} gave the estimate" if study.measured.integrates else f". {SOURCE} is lowest"
    if any(not math.isnan(answer.standard_error) for answer in found):
        legend += "; ± is one standard error"
    return f"{legend}."


def _omissions(study: Study, found: Sequence[Answer], tables: Tables) -> str:
    parts = []
    if tables.answers < len(found):
        parts.append(f"{len(found) - tables.answers:,} of {len(found):,} cases (integrand and dimension)")
    if tables.compared < tables.answers:
        parts.append(f"slopes and gains for {tables.answers - tables.compared} of the cases above")
    if tables.samplers < len(study.samplers):
        parts.append(f"{len(study.samplers) - tables.samplers:,} of {len(study.samplers):,} samplers")
    return f"Left out: {'; '.join(parts)}. See index.html, or errors.csv and rates.csv." if parts else ""


def _warnings(warnings: Sequence[str], width: int) -> list[str]:
    """Each once. The more there are, the shorter each is cut."""
    distinct = list(dict.fromkeys(warnings))
    shown = distinct if len(distinct) <= WARNING_LINES else distinct[: WARNING_LINES - 1]
    lines = []
    for warning in shown:
        lines += wrapped(f"Warning: {warning}", width, most_lines=WARNING_LINES // len(shown))
    if len(shown) < len(distinct):
        lines.append(f"{len(distinct) - len(shown):,} more warnings are in index.html.")
    return lines
