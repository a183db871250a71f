"""From a study's tables to one figure."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from pydantic import ValidationError

from extgrid.analysis.columns import SERIES
from extgrid.arguments import unknown
from extgrid.figures.constants import constants
from extgrid.figures.convergence import convergence
from extgrid.figures.fonts import is_installed
from extgrid.figures.grid import Kind, Page, possible_pages
from extgrid.figures.plot_data import PlotData
from extgrid.figures.statistics.data import OutputData
from extgrid.figures.statistics.distribution import distribution
from extgrid.figures.statistics.indices import indices
from extgrid.figures.statistics.scatter import scatter
from extgrid.figures.statistics.selection import Statistic
from extgrid.figures.sweeps import sweeps
from extgrid.figures.timing import timing
from extgrid.settings.figures import Figures
from extgrid.settings.study import Study
from extgrid.settings.values import plain_data

DRAWINGS: dict[Kind, Callable[[PlotData], Figure]] = {
    Kind.ERRORS: convergence,
    Kind.TIME: timing,
    Kind.PARAMETER: sweeps,
    Kind.CONSTANTS: constants,
}
OUTPUT_DRAWINGS: dict[Kind, Callable[[OutputData], Figure]] = {
    Kind.DISTRIBUTION: distribution,
    Kind.SENSITIVITY: indices,
    Kind.INPUTS: scatter,
}


def plot(
    study: Study,
    errors: pd.DataFrame,
    rates: pd.DataFrame,
    timings: pd.DataFrame | None = None,
    kind: str = "errors",
    *,
    samplers: str | Iterable[str] | None = None,
    integrands: str | Iterable[str] | None = None,
    dimensions: int | Iterable[int] | None = None,
    rmse: bool | None = None,
    labels: Mapping[str, str] | None = None,
    size: Sequence[float] | None = None,
    font: str | float | Mapping[str, Any] | None = None,
    parameter: str | None = None,
    page: int = 1,
    statistics: pd.DataFrame | None = None,
    folder: str | Path | None = None,
) -> Figure:
    """Draw a figure of a study's results, without saving or showing it.

    Parameters
    ----------
    study, errors, rates, timings
        The study and its tables, as in `extgrid.Results`.
        Without `timings`, the figure of time says that there are none.
    kind : {"errors", "time", "parameter", "constants", "distribution", "sensitivity", "inputs"}
        What is measured against n or against processor time; the estimate and its error against a swept
        parameter; or errors divided by their rate. For an output with `statistics`: its distribution, its Sobol'
        indices, or its values against each input.
    samplers, integrands, dimensions, rmse, labels, size, font
        In place of the study's keys of these names under `figures`. Labels are added to the study's.
    parameter : str, optional
        For ``kind="parameter"``, the only swept parameter to draw against.
    page : int
        Which figure, from 1, where the panels fill several, or where several outputs have statistics.
    statistics, folder
        For the last three kinds, the table of statistics.csv and the study's folder of results.

    Returns
    -------
    matplotlib.figure.Figure
        It is unknown to pyplot, and need not be closed.
    """
    choices = {"samplers": samplers, "integrands": integrands, "dimensions": dimensions, "size": size}
    given = {key: plain_data(value) for key, value in choices.items()} | {"rmse": rmse, "labels": labels, "font": font}
    keys = _keys(study, {key: value for key, value in given.items() if value is not None})
    _require("errors", errors, [*SERIES, "n", "quantity", study.measured.column])
    _require("rates", rates, [*SERIES, "slope", "theory", "n_min", "n_max"])
    if timings is not None:
        _require("timings", timings, [*SERIES, "n", "seconds"])
    pages = _pages(study, keys, kind, parameter)
    if isinstance(page, bool) or page not in range(1, len(pages) + 1):
        raise ValueError(f"page must be from 1 to {len(pages)} for this choice of panels, not {page!r}")
    chosen = pages[int(page) - 1]
    if chosen.kind.is_of_output:
        _require("statistics", statistics, [*SERIES, "n", *Statistic._fields])
        if folder is None:
            raise ValueError(f"folder: kind={kind!r} needs the study's folder of results, which has evaluations/")
        return draw_output(study, keys, chosen, statistics, Path(folder))
    if len(pages) > 1:
        chosen = chosen._replace(note=f"Page {page} of {len(pages)}. {chosen.note}".strip())
    return draw_page(study, keys, chosen, errors, rates, timings)


def draw_page(
    study: Study, keys: Figures, page: Page, errors: pd.DataFrame, rates: pd.DataFrame, timings: pd.DataFrame | None
) -> Figure:
    return DRAWINGS[page.kind](PlotData(study, keys, page, errors, rates, timings))


def draw_output(study: Study, keys: Figures, page: Page, statistics: pd.DataFrame, results: Path) -> Figure:
    return OUTPUT_DRAWINGS[page.kind](OutputData(study, keys, page, statistics, results))


def _keys(study: Study, given: dict[str, Any]) -> Figures:
    """Return the study's keys under `figures`, with the given ones replaced and checked."""
    try:
        changes = Figures.model_validate(given | {"formats": "svg"})  # so that no limit on pixels applies
        font = study.figures.font.model_copy(update=changes.font.model_dump(exclude_unset=True))
        merged = {"labels": study.figures.labels | changes.labels, "font": font}
        keys = study.figures.model_copy(update={key: getattr(changes, key) for key in given} | merged)
        keys.check(study)
    except ValidationError as error:
        fault = error.errors()[0]
        raise ValueError(f"{fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}") from None
    except ValueError as error:
        raise ValueError(str(error).removeprefix("figures.")) from None
    if "family" in changes.font.model_fields_set and not is_installed(font.family):
        raise ValueError(f"font: {font.family!r} is not installed. Try serif, sans-serif or monospace")
    return keys


def _require(name: str, table: Any, columns: Sequence[str]) -> None:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"{name} must be a DataFrame of {name}.csv, not {type(table).__name__}")
    if absent := [column for column in columns if column not in table]:
        raise ValueError(f"{name} has no column {absent[0]!r}; pass the study's {name}.csv with all its columns")


def _pages(study: Study, keys: Figures, name: str, parameter: str | None) -> list[Page]:
    kinds = {kind.value: kind for kind in Kind} | {study.measured.figure: Kind.ERRORS}
    if not isinstance(name, str) or name not in kinds:
        raise ValueError(unknown("kind", name, kinds))
    kind = kinds[name]
    if kind is Kind.PARAMETER and not study.swept:
        raise ValueError("kind: this study sweeps no parameter. Give an integrand a list under `parameters`")
    if parameter is not None and kind is not Kind.PARAMETER:
        raise ValueError("parameter: goes with kind='parameter'")
    if parameter is not None and parameter not in study.swept:
        raise ValueError(unknown("parameter", parameter, study.swept))
    if kind is Kind.CONSTANTS and not any(sampler.record.look.shares_rate for sampler in keys.chosen_samplers(study)):
        raise ValueError("kind: constants compares samplers on curves, and none is chosen")
    if pages := possible_pages(study, keys, kind, parameter):
        return pages
    if kind.is_of_output:
        key = "statistics: {sensitivity: true}" if kind is Kind.SENSITIVITY else "statistics"
        raise ValueError(f"kind: {name} is for an integrand that has `{key}`, and none of those chosen has")
    raise ValueError("integrands: those chosen do not differ in a swept parameter; choose a whole sweep by its name")
