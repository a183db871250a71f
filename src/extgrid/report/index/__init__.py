"""index.html: a study's results on one page, which needs no other file and no network."""

import base64
import functools
import hashlib
import json
from collections.abc import Callable, Iterable
from importlib import resources
from pathlib import Path

import jinja2
import pandas as pd
import xarray as xr

from extgrid.analysis.columns import ESTIMATES, FLAG, parameter_columns
from extgrid.analysis.estimates import stored_warnings
from extgrid.figures.large_tables import read_part
from extgrid.report import wording
from extgrid.report.answers import Findings
from extgrid.report.index import comparisons, contents, pictures
from extgrid.report.pages import abridged_settings
from extgrid.report.plain import visible
from extgrid.report.replacements import read_failures
from extgrid.report.side_by_side import SideBySide
from extgrid.report.statistics import INDICES_LEGEND, output_tables
from extgrid.report.summary import WIDTH, summary_of
from extgrid.settings.writing import as_yaml
from extgrid.store.layout import Layout

__all__ = ["index_page", "page_and_summaries", "page_and_summary"]

OUTPUT_ROWS = 100  # the maximum in each of an output's two tables
MAX_WARNINGS = 200
OPEN_WARNINGS = 5  # the others are a click away, so that they do not push the estimates off the screen


def index_page(layout: Layout) -> str:
    """Return the page for the files that are in a study's results folder now."""
    return page_and_summary(layout)[0]


def page_and_summary(layout: Layout) -> tuple[str, str]:
    """Return the texts of index.html and summary.txt."""
    page, summaries = page_and_summaries(layout, [WIDTH])
    return page, summaries[WIDTH]


def page_and_summaries(layout: Layout, widths: Iterable[int]) -> tuple[str, dict[int, str]]:
    """Return the page, and the summary at each of these widths, from one reading of the tables."""
    study = layout.study
    with xr.open_dataset(layout.estimates, engine="netcdf4") as dataset:
        versions = json.loads(dataset.attrs["versions"])
    read = functools.partial(read_part, without=list(parameter_columns(study)))  # the study has their values
    statistics = read(layout.statistics) if study.has_statistics and layout.statistics.exists() else None
    timings = read(layout.timings) if layout.timings.exists() else None
    findings = Findings(study, *_errors_and_rates(layout, read), statistics, read_failures(layout.failures))
    warnings = stored_warnings(layout.results)
    numbers = SideBySide(findings)
    page = _page(layout, numbers, timings, list(map(visible, warnings)), versions)
    return page, {width: summary_of(numbers, warnings, width) for width in widths}


def _page(
    layout: Layout, numbers: SideBySide, timings: pd.DataFrame | None, warnings: list[str], versions: dict[str, str]
) -> str:
    findings = numbers.findings
    study, quantity = findings.study, wording.quantity(findings)
    style, script = _asset("page.css"), _asset("page.js")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("page.html")).render(
        name=study.name,
        outline=wording.outline(study),
        answers_title=study.measured.ranking.title.format(quantity=quantity),
        value_heading=study.measured.ranking.heading,
        quantity=quantity,
        leads_with_comparison=findings.leads_with_comparison,
        comparison=comparisons.of_rates(numbers),
        shape=comparisons.of_shapes(numbers),
        incomplete_notice=wording.incomplete_notice(findings),
        replacement_notice=findings.replacement_notice,
        outputs=[output_tables(output, findings.names) for output in findings.outputs],
        output_count=findings.output_count,
        has_only_statistics=findings.has_only_statistics,
        output_rows=OUTPUT_ROWS,
        indices_legend=INDICES_LEGEND,
        flag_counts=wording.flag_counts(findings),
        warnings=warnings[:MAX_WARNINGS],
        open_warnings=OPEN_WARNINGS,
        warnings_left_out=len(warnings[MAX_WARNINGS:]),
        remarks=wording.remarks(findings),
        tables=contents.tables(findings, timings),
        pictures=pictures.embedded(layout),
        settings=abridged_settings(_settings(layout)),
        versions=versions,
        style=style,
        script=script,
        style_hash=_hash(style),
        script_hash=_hash(script),
    )


def _errors_and_rates(layout: Layout, read: Callable[[Path], pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Read the tables. If they are absent, or from version 0.1.0 and so lack estimates and flags, compute them."""
    if layout.errors.exists() and layout.rates.exists():
        errors = read(layout.errors)
        if {*ESTIMATES, FLAG} <= set(errors):
            return errors, read(layout.rates)
    from extgrid.analysis.tables import tabulate  # imported late, because it loads SciPy

    return tabulate(layout.estimates)


def _settings(layout: Layout) -> str:
    if layout.study_as_run.exists():
        return layout.study_as_run.read_text(encoding="utf-8")
    return as_yaml(layout.study.as_run())


def _asset(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    """Return the hash by which the Content-Security-Policy allows this inline style or script, and no other."""
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
