"""index.html: a study's results on one page, which needs no other file and no network."""

import base64
import hashlib
import json
from importlib import resources

import jinja2
import pandas as pd

from extgrid.analysis.columns import ESTIMATES, FLAG, read_table
from extgrid.analysis.estimates import open_estimates, stored_warnings
from extgrid.analysis.tables import tabulate
from extgrid.report import wording
from extgrid.report.answers import answers
from extgrid.report.comparison import baseline_of
from extgrid.report.index import contents, pictures
from extgrid.report.plain import visible
from extgrid.settings.writing import as_yaml
from extgrid.store.layout import Layout

__all__ = ["index_page"]

MAX_WARNINGS = 200
OPEN_WARNINGS = 5  # the others are a click away, so that they do not push the estimates off the screen


def index_page(layout: Layout) -> str:
    """Return the page for the files that are in a study's results folder now."""
    dataset, study = open_estimates(layout.estimates)
    with dataset:
        versions = json.loads(dataset.attrs["versions"])
    errors, rates = _errors_and_rates(layout)
    timings = read_table(layout.timings) if layout.timings.exists() else None
    found, warnings = answers(study, errors, rates), list(map(visible, stored_warnings(layout.results)))
    style, script = _asset("page.css"), _asset("page.js")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("page.html")).render(
        name=study.name,
        outline=wording.outline(study),
        is_estimate=study.measured.integrates,
        quantity=wording.quantity(study, rates),
        baseline=baseline_of(study).label if len(study.samplers) > 1 else "",
        alarms=wording.alarms(found),
        warnings=warnings[:MAX_WARNINGS],
        open_warnings=OPEN_WARNINGS,
        warnings_left_out=len(warnings[MAX_WARNINGS:]),
        remarks=wording.remarks(study, found, rates),
        tables=contents.tables(study, found, errors, rates, timings),
        pictures=pictures.embedded(layout),
        settings=_settings(layout),
        versions=versions,
        style=style,
        script=script,
        style_hash=_hash(style),
        script_hash=_hash(script),
    )


def _errors_and_rates(layout: Layout) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tables from before there were estimates and flags are made afresh."""
    if layout.errors.exists() and layout.rates.exists():
        errors = read_table(layout.errors)
        if {*ESTIMATES, FLAG} <= set(errors):
            return errors, read_table(layout.rates)
    return tabulate(layout.estimates)


def _settings(layout: Layout) -> str:
    if layout.study_as_run.exists():
        return layout.study_as_run.read_text(encoding="utf-8")
    return as_yaml(layout.study.as_run())


def _asset(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    """By which the page's security policy knows its own style and script from any other."""
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
