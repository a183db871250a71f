"""The page's four tables: their rows, their columns, and how their numbers are written."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from extgrid.analysis.columns import FLAG, SERIES, parameter_columns
from extgrid.catalogue.measures.flag_reasons import joined
from extgrid.report import wording
from extgrid.report.answers import Answer, Findings
from extgrid.report.index import glossary
from extgrid.report.index.columns import Column, Written, column
from extgrid.settings.study import Study

MAX_ROWS = 20_000  # of each table
PAGE_ROWS = 100  # shown at a time

_KEYS = ["integrand", "dimension", "curve", "method", "n"]
_ORDER = [*_KEYS, "slope", "gain", FLAG, "mean", "standard_error", "integral"]  # the rest follow as in their file
_WRITERS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(["dimension", "n", "n_min", "n_max", "gain_n", "repetitions"], "{:.0f}".format),
    **dict.fromkeys(["slope", "slope_low", "slope_high", "theory"], "{:z.3f}".format),
    **dict.fromkeys(["mean", "integral"], "{:.12g}".format),
    "gain": wording.reduction_factor,
}


class Table(NamedTuple):
    columns: list[Column]
    rows: int  # how many are on the page
    total: int  # how many there are in all
    flagged: list[int]  # the indices of the rows that have a flag

    @property
    def first_page(self) -> range:
        return range(min(self.rows, PAGE_ROWS))

    @property
    def data(self) -> dict[str, Any]:
        """The data from which the page's script sorts, filters and pages the table."""
        columns = [{"texts": column.texts, "places": column.places} for column in self.columns]
        return {"columns": columns, "rows": self.rows, "flagged": self.flagged, "pageRows": PAGE_ROWS}


def tables(findings: Findings, timings: pd.DataFrame | None) -> dict[str, Table]:
    study = findings.study
    files = {"rates": findings.rates, "errors": findings.errors} | ({} if timings is None else {"timings": timings})
    made = {"answers": _answer_table(study, findings.answers)}
    for name, frame in files.items():
        kept = _sorted_by_case(study, _within_limit(frame))
        added = _comparison_columns(findings.answers, kept) if frame is findings.rates else {}
        made[name] = _table(study, kept, added, len(frame))
    return made


def _within_limit(frame: pd.DataFrame) -> pd.DataFrame:
    """Keep at most `MAX_ROWS` rows, preferring flagged ones and then the largest sizes."""
    priority = pd.DataFrame({"flagged": frame.get(FLAG, "") != "", "n": frame.get("n", 0)}, index=frame.index)
    best = priority.sort_values(["flagged", "n"], ascending=False, kind="stable").index[:MAX_ROWS]
    return frame.loc[best.sort_values()]


def _sorted_by_case(study: Study, frame: pd.DataFrame) -> pd.DataFrame:
    """Sort by integrand, in the study's order, and by dimension, so that the samplers of one case are adjacent."""
    in_order = frame.assign(integrand=pd.Categorical(frame["integrand"], study.integrand_names))
    return frame.loc[in_order.sort_values(["integrand", "dimension"], kind="stable").index]


def _comparison_columns(answers: Sequence[Answer], rates: pd.DataFrame) -> dict[str, list[Any]]:
    """Return the variance reduction factors for the table of rates, and flags that cover their sizes as well."""
    by_series = {
        (sampler.curve, sampler.method_label, answer.dimension, answer.integrand): result
        for answer in answers
        for sampler, result in answer.results.items()
    }
    results = [by_series[series] for series in rates[SERIES].itertuples(index=False, name=None)]
    return {
        "gain": [result.reduction_factor for result in results],
        "gain_n": [result.reduction_n for result in results],
        FLAG: [joined(result.flags) for result in results],
    }


def _table(study: Study, frame: pd.DataFrame, added: Mapping[str, list[Any]], total: int) -> Table:
    swept = list(parameter_columns(study))
    values = {name: frame[name].tolist() for name in frame if name not in swept} | dict(added)
    names = [name for name in dict.fromkeys([*_ORDER, *values]) if name in values]
    return _assembled(study, {name: values[name] for name in names}, total)


def _answer_table(study: Study, answers: Sequence[Answer]) -> Table:
    places = sorted(range(len(answers)), key=lambda place: not answers[place].flags)[:MAX_ROWS]
    rows = [_answer_row(answers[place], study.measured.ranking.heading) for place in sorted(places)]
    return _assembled(study, {name: [row[name] for row in rows] for name in rows[0]}, len(answers))


def _answer_row(answer: Answer, heading: str) -> dict[str, Any]:
    source = answer.source
    flags = source.flags if source else ()
    is_stated = source and not math.isnan(source.integral)
    return {
        "integrand": answer.integrand,
        "dimension": answer.dimension,
        heading: source and Written(source.mean, wording.estimate(answer)),
        "integral": Written(source.integral, wording.stated_integral(answer)) if source and is_stated else None,
        FLAG: joined(flags),
        "sampler": source and source.sampler.label,
        "n": source and source.n,
        "repetitions": source and source.repetitions,
        "no_error_bar": answer.no_error_bar,
        "other_flags": joined(flag for flag in answer.flags if flag not in flags),
    }


def _assembled(study: Study, values: Mapping[str, list[Any]], total: int) -> Table:
    """Add the swept parameters, and leave out the columns that are empty."""
    meanings = glossary.meanings(study.measured)
    columns = [
        column(name, cells, meanings.get(name, ""), _WRITERS.get(name, "{:.4g}".format), is_key=name in _KEYS)
        for name, cells in values.items()
    ]
    integrands = values["integrand"]
    for parameter, (name, choices) in zip(study.swept, parameter_columns(study).items(), strict=True):
        choice_of = dict(zip(study.problems, choices, strict=True))
        cells = [choice_of[integrand] for integrand in integrands]
        columns.append(column(name, cells, glossary.parameter_meaning(parameter), str, is_key=True))
    flags = [values[name] for name in (FLAG, "other_flags") if name in values]
    flagged = [row for row, texts in enumerate(zip(*flags, strict=True)) if any(texts)]
    return Table([column for column in columns if column.texts], len(integrands), total, flagged)
