"""From a study's tables to one figure."""

from __future__ import annotations  # so that help() shows the annotations as they are written

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pydantic import ValidationError

from extgrid.analysis.columns import SERIES
from extgrid.arguments import unknown
from extgrid.figures.constants import constants
from extgrid.figures.convergence import convergence
from extgrid.figures.fonts import is_installed
from extgrid.figures.formulas import formulas_in
from extgrid.figures.grid import Kind, Page, has_random_errors, possible_pages
from extgrid.figures.normality import EstimatesData, normality
from extgrid.figures.page_data import PageData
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

DRAWINGS: dict[Kind, Callable[[Any], Figure]] = {
    Kind.ERRORS: convergence,
    Kind.TIME: timing,
    Kind.PARAMETER: sweeps,
    Kind.CONSTANTS: constants,
    Kind.QQ: normality,
    Kind.DISTRIBUTION: distribution,
    Kind.SENSITIVITY: indices,
    Kind.INPUTS: scatter,
}


class Sources(NamedTuple):
    """What figures are drawn from. Each kind of figure needs only some of these."""

    errors: pd.DataFrame = None
    rates: pd.DataFrame = None
    timings: pd.DataFrame = None
    statistics: pd.DataFrame = None
    folder: Path | None = None
    estimates: xr.Dataset | None = None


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
    math: bool | None = None,
    size: Sequence[float] | None = None,
    font: str | float | Mapping[str, Any] | None = None,
    parameter: str | None = None,
    page: int = 1,
    ax: Axes | Iterable[Axes] | None = None,
    statistics: pd.DataFrame | None = None,
    folder: str | Path | None = None,
    estimates: xr.Dataset | None = None,
) -> Figure:
    """Draw a figure of a study's results, without saving or showing it.

    Parameters
    ----------
    study, errors, rates, timings
        The study and its tables, as in `extgrid.Results`.
        Without `timings`, a figure with ``kind="time"`` only says that no times were recorded.
    kind : {"errors", "time", "parameter", "constants", "qq", "distribution", "sensitivity", "inputs"}
        What to draw. "errors" is the measured quantity against n, and "time" is the same against processor time.
        "parameter" is the estimate and its error against a swept parameter. "constants" is the error divided by its
        rate of convergence, and "qq" is a normal Q-Q plot of the errors. The last three kinds are for an output with
        `statistics`, and show its distribution, its Sobol' indices, and its values against each input.
    samplers, integrands, dimensions, rmse, labels, math, size, font
        These override the study's keys of the same names under `figures`. `labels` is merged with the study's labels.
    parameter : str, optional
        For ``kind="parameter"``, the swept parameter to draw against. By default each one gets panels.
    page : int
        Which figure to draw, counting from 1, if the panels fill several figures or several outputs have statistics.
    ax : matplotlib.axes.Axes, or one for each panel, optional
        Existing axes to draw in, instead of a new figure. The default font is then that of Matplotlib's `rcParams`.
    statistics, folder
        For the last three kinds, the table of statistics.csv and the study's results folder.
    estimates : xarray.Dataset, optional
        For ``kind="qq"``, the contents of estimates.nc.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that contains `ax`, or else a new figure, which pyplot does not manage and need not be closed.
    """
    choices = {"samplers": samplers, "integrands": integrands, "dimensions": dimensions, "size": size}
    given = {key: plain_data(value) for key, value in choices.items()}
    given |= {"rmse": rmse, "labels": labels, "math": math, "font": font}
    given_axes = None if ax is None else _listed_axes(ax, size)
    usual = study.figures if ax is None else _with_callers_font(study.figures)
    keys = _keys(study, usual, {key: value for key, value in given.items() if value is not None})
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
            raise ValueError(f"folder: kind={kind!r} needs the study's results folder, which contains evaluations/")
    elif len(pages) > 1:
        chosen = chosen._replace(note=f"Page {page} of {len(pages)}. {chosen.note}".strip())
    if chosen.kind is Kind.QQ and not isinstance(estimates, xr.Dataset):
        raise ValueError("estimates: kind='qq' needs the Dataset of the study's estimates.nc")
    sources = Sources(errors, rates, timings, statistics, None if folder is None else Path(folder), estimates)
    return draw_page(study, keys, chosen, sources, given_axes)


def draw_page(
    study: Study, keys: Figures, page: Page, sources: Sources, given_axes: Sequence[Axes] | None = None
) -> Figure:
    data: PageData
    if page.kind.is_of_output:
        assert sources.folder is not None
        data = OutputData(study, keys, page, sources.statistics, sources.folder)
    elif page.kind is Kind.QQ:
        assert sources.estimates is not None
        data = EstimatesData(study, keys, page, sources.estimates)
    else:
        data = PlotData(study, keys, page, sources.errors, sources.rates, sources.timings)
    data.given_axes = given_axes
    return DRAWINGS[page.kind](data)


def _listed_axes(ax: Any, size: Any) -> list[Axes]:
    all_axes = np.array(list(ax) if isinstance(ax, Iterable) else [ax], object).ravel().tolist()
    if not all(isinstance(axes, Axes) for axes in all_axes):
        raise TypeError(f"ax must be a Matplotlib Axes, or one for each panel, not {type(ax).__name__}")
    if size is not None:
        raise ValueError("size: cannot be used with `ax`; set the size of the figure that contains the axes instead")
    return list(all_axes)


def _with_callers_font(keys: Figures) -> Figures:
    font = keys.font.model_copy(update={"family": mpl.rcParams["font.family"][0], "size": mpl.rcParams["font.size"]})
    return keys.model_copy(update={"font": font})


def _keys(study: Study, usual: Figures, given: dict[str, Any]) -> Figures:
    """Return the usual keys under `figures`, with the given ones replaced and checked."""
    try:
        changes = Figures.model_validate(given | {"formats": "svg"})  # so that no limit on pixels applies
        font = usual.font.model_copy(update=changes.font.model_dump(exclude_unset=True))
        merged = {"labels": usual.labels | changes.labels, "font": font}
        keys = usual.model_copy(update={key: getattr(changes, key) for key in given} | merged)
        keys.check(study)
    except ValidationError as error:
        problem = error.errors()[0]
        raise ValueError(f"{problem['loc'][0]}: {problem['msg'].removeprefix('Value error, ')}") from None
    except ValueError as error:
        raise ValueError(str(error).removeprefix("figures.")) from None
    if "family" in changes.font.model_fields_set and not is_installed(font.family):
        raise ValueError(f"font: {font.family!r} is not installed. Try serif, sans-serif or monospace")
    if given.keys() & {"labels", "math"} and (faulty := formulas_in(keys)[1]):
        raise ValueError(f"labels: Matplotlib cannot render the formula {faulty[0]}. It supports only part of TeX")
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
        raise ValueError(f"parameter: can only be used with kind='parameter', not with kind={name!r}")
    if parameter is not None and parameter not in study.swept:
        raise ValueError(unknown("parameter", parameter, study.swept))
    if kind is Kind.CONSTANTS and not any(sampler.record.look.shares_rate for sampler in keys.chosen_samplers(study)):
        raise ValueError("kind: constants compares samplers that use a curve, but none of the chosen samplers does")
    if kind is Kind.QQ and not has_random_errors(study, keys):
        raise ValueError(
            "kind: qq needs the estimates of a random sampler with several repetitions, but none is chosen"
        )
    if pages := possible_pages(study, keys, kind, parameter):
        return pages
    if kind.is_of_output:
        key = "statistics: {sensitivity: true}" if kind is Kind.SENSITIVITY else "statistics"
        raise ValueError(f"kind: {name} needs an integrand that has `{key}`, but none is chosen")
    raise ValueError("integrands: the chosen ones do not differ in a swept parameter; choose a whole sweep by its name")
