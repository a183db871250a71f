"""The page's sortable tables: their rows, their columns, and how their numbers are written."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from extgrid.analysis.columns import FLAG, SERIES, parameter_columns
from extgrid.catalogue.measures.flag_reasons import joined
from extgrid.report import wording
from extgrid.report.answers import Answer, Findings
from extgrid.report.index import glossary
from extgrid.report.index.columns import Column, Written, column
from extgrid.settings.study import Study
from extgrid.store.shards import FAILURES

MAX_ROWS = 20_000  # of each table
MAX_ENTRIES = 60_000  # in the columns of the swept parameters, so that a sweep over many gets fewer rows
PAGE_ROWS = 100  # shown at a time

_KEYS = ["integrand", "dimension", "curve", "method", "n"]
_STATISTIC = ["statistic", "of"]
# The columns that come first. The rest follow as in their file.
_ORDER = [*_KEYS, *_STATISTIC, "slope", "theory", "VRF", "ratio", FLAG, FAILURES]
_ORDER += ["mean", "estimate", "standard_error", "integral"]
_WRITERS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(["dimension", "n", "n_min", "n_max", "VRF_n", "ratio_n", "repetitions", FAILURES], "{:.0f}".format),
    **dict.fromkeys(["slope", "slope_low", "slope_high", "theory"], "{:z.3f}".format),
    **dict.fromkeys(["mean", "integral"], "{:.12g}".format),
    **dict.fromkeys(["estimate", "low", "high"], "{:.6g}".format),
    **dict.fromkeys(["VRF", "ratio", "variance_reduction"], wording.reduction_factor),
    **dict.fromkeys(["skewness", "excess_kurtosis", "coverage"], "{:z.2f}".format),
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
        """Return the data from which the page's script sorts, filters and pages the table."""
        columns = [{"texts": column.texts, "places": column.places} for column in self.columns]
        return {"columns": columns, "rows": self.rows, "flagged": self.flagged, "pageRows": PAGE_ROWS}


def tables(findings: Findings, timings: pd.DataFrame | None) -> dict[str, Table]:
    maker = _TableMaker(findings)
    made = {"answers": maker.of_answers(), "rates": maker.of_rates(), "errors": maker.of_file(findings.errors)}
    if timings is not None:
        made["timings"] = maker.of_file(timings)
    if findings.statistics is not None:
        made["statistics"] = maker.of_file(findings.statistics, glossary.OF_STATISTICS)
    return made


class _TableMaker:
    def __init__(self, findings: Findings) -> None:
        self.findings, self.study = findings, findings.study
        self.parameters = parameter_columns(self.study)
        self.max_rows = min(MAX_ROWS, MAX_ENTRIES // max(len(self.parameters), 1))

    def of_answers(self) -> Table:
        answers, heading = self.findings.answers, self.study.measured.ranking.heading
        replaced = [self.findings.replaced(answer.source) for answer in answers]
        places = sorted(range(len(answers)), key=lambda k: not (answers[k].flags or replaced[k]))[: self.max_rows]
        rows = [_answer_row(answers[k], heading, replaced[k]) for k in sorted(places)]
        return self._assembled({name: [row[name] for row in rows] for name in rows[0]}, len(answers))

    def of_rates(self) -> Table:
        kept = self._kept(self.findings.rates)
        values = self._values(kept) | _comparison_columns(self.findings, kept)
        return self._assembled(_in_order(values), len(self.findings.rates))

    def of_file(self, frame: pd.DataFrame, meanings: Mapping[str, str] | None = None) -> Table:
        return self._assembled(_in_order(self._values(self._kept(frame))), len(frame), meanings)

    def _kept(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Keep at most `max_rows`, preferring flagged ones and then the largest sizes."""
        priority = pd.DataFrame({"flagged": frame.get(FLAG, "") != "", "n": frame.get("n", 0)}, index=frame.index)
        best = priority.sort_values(["flagged", "n"], ascending=False, kind="stable").index[: self.max_rows]
        return _sorted_by_case(self.study, frame.loc[best.sort_values()])

    def _values(self, frame: pd.DataFrame) -> dict[str, list[Any]]:
        return {name: frame[name].tolist() for name in frame if name not in self.parameters}

    def _assembled(
        self, values: Mapping[str, list[Any]], total: int, extra_meanings: Mapping[str, str] | None = None
    ) -> Table:
        """Add the swept parameters. Leave out the columns that are empty, and `failures` if there were none."""
        meanings = glossary.meanings(self.study.measured, self.findings.baseline) | dict(extra_meanings or {})
        shown = {**values, "integrand": list(map(self.findings.names.of, values["integrand"]))}
        columns = [
            column(name, entries, meanings.get(name, ""), _writer(name), is_key=name in _KEYS + _STATISTIC)
            for name, entries in shown.items()
            if name != FAILURES or any(count > 0 for count in entries)
        ]
        place_of = {name: place for place, name in enumerate(self.study.problems)}
        places = [place_of[integrand] for integrand in values["integrand"]]
        for parameter, (name, choices) in zip(self.study.swept, self.parameters.items(), strict=True):
            entries = [choices[place] for place in places]
            columns.append(column(name, entries, glossary.parameter_meaning(parameter), str, is_key=True))
        flags = [values[name] for name in (FLAG, "other_flags") if name in values]
        flagged = [row for row, texts in enumerate(zip(*flags, strict=True)) if any(texts)]
        return Table([column for column in columns if column.texts], len(places), total, flagged)


def _writer(name: str) -> Callable[[Any], str]:
    return _WRITERS.get(name, "{:.4g}".format)


def _in_order(values: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    return {name: values[name] for name in [*_ORDER, *values] if name in values}


def _sorted_by_case(study: Study, frame: pd.DataFrame) -> pd.DataFrame:
    """Sort by integrand, in the study's order, and by dimension, so that the samplers of one case are adjacent."""
    in_order = frame.assign(integrand=pd.Categorical(frame["integrand"], study.integrand_names))
    return frame.loc[in_order.sort_values(["integrand", "dimension"], kind="stable").index]


def _comparison_columns(findings: Findings, rates: pd.DataFrame) -> dict[str, list[Any]]:
    """Return the variance reduction factors for the table of rates, and flags that cover their sizes as well."""
    by_series = {
        (sampler.curve, sampler.method_label, answer.dimension, answer.integrand): result
        for answer in findings.answers
        for sampler, result in answer.results.items()
    }
    results = [by_series[series] for series in rates[SERIES].itertuples(index=False, name=None)]
    factor = wording.factor_heading(findings.study)
    return {
        factor: [result.reduction_factor for result in results],
        f"{factor}_n": [result.reduction_n for result in results],
        FLAG: [joined(result.flags) for result in results],
        FAILURES: [findings.replaced(result) for result in results],
    }


def _answer_row(answer: Answer, heading: str, replaced: int) -> dict[str, Any]:
    source = answer.source
    flags = source.flags if source else ()
    is_stated = source and not math.isnan(source.integral)
    return {
        "integrand": answer.integrand,
        "dimension": answer.dimension,
        heading: source and Written(source.mean, wording.estimate(answer)),
        "integral": Written(source.integral, wording.stated_integral(answer)) if source and is_stated else None,
        FLAG: joined(flags),
        FAILURES: replaced,
        "sampler": source and source.sampler.label,
        "n": source and source.n,
        "repetitions": source and source.repetitions,
        "no_error_bar": answer.no_error_bar,
        "other_flags": _other_flags(answer),
    }


def _other_flags(answer: Answer) -> str:
    """Write each flag of the samplers that did not give the answer after their names, as in "iid, sobol: …"."""
    others = [result for result in answer.results.values() if result is not answer.source]
    names = {flag: [result.sampler.label for result in others if flag in result.flags] for flag in answer.flags}
    return joined(f"{', '.join(labels)}: {flag}" for flag, labels in names.items() if labels)
