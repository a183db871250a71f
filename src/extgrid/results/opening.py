"""A study's stored results."""

from __future__ import annotations  # so that help() shows the annotations as they are written

import functools
import html
import io
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from extgrid.analysis.columns import COMPARISON, SERIES, STATISTICS, parameter_columns, read_table, with_parameters
from extgrid.analysis.estimates import open_estimates, stored_warnings
from extgrid.analysis.statistics import read_statistics, statistics_table
from extgrid.analysis.tables import tabulate
from extgrid.analysis.timings import Timings
from extgrid.errors import StudyError
from extgrid.report.replacements import read_failures
from extgrid.report.summary import summary
from extgrid.results.evaluations import open_evaluations
from extgrid.runner import terminal
from extgrid.settings.study import Study
from extgrid.store import checksums
from extgrid.store.shards import FAILURES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LOADED_BYTES = 2**28  # larger estimates stay on disk until they are used


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """The stored results of a study. Printing them shows the summary that a run prints when it ends.

    Attributes
    ----------
    estimates : xarray.Dataset
        The estimate of every repetition, in ``estimate(sampler, dimension, integrand, n, repetition)``.
    errors : pandas.DataFrame
        One row for each sampler, dimension, integrand and n, as in errors.csv.
    rates : pandas.DataFrame
        The fitted convergence rate for each sampler, dimension and integrand, as in rates.csv.
    timings : pandas.DataFrame
        The processor time of one repetition, as in timings.csv. It is NaN where version 0.1.0 did the sampling.
    folder : pathlib.Path
        The folder in which the results are stored.
    study : Study
        The study's settings, in the form that `extgrid.figures.plot` accepts.
    statistics : pandas.DataFrame
        The means, quantiles and so on of the outputs, as in statistics.csv. It is empty unless the study asks for them.
    """

    estimates: xr.Dataset
    errors: pd.DataFrame
    rates: pd.DataFrame
    timings: pd.DataFrame
    folder: Path
    study: Study
    statistics: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=STATISTICS))

    def evaluations(
        self, name: str, *, sampler: str | None = None, dimension: int | None = None, n: int | None = None
    ) -> xr.Dataset:
        """Open the kept evaluations of a function. They stay on disk until they are used.

        Parameters
        ----------
        name : str
            The integrand, with its swept parameters if it has any, as in ``"well(depth=30)"``.
        sampler : str, optional
            One of ``estimates.sampler``, such as ``"owen-sobol"``. By default, all that have evaluations.
        dimension, n : int, optional
            One of the study's dimensions or sample sizes. By default, the largest.

        Returns
        -------
        xarray.Dataset
            A variable for each input and each output, and `failed`, which is true where the outputs are the study's
            `on_failure` value. Their axes are (sampler, design, repetition, point), where `sampler` is present only if
            there are several samplers, and `design` only if the study asks for Sobol' indices. With several samplers,
            a deterministic one has NaN in every repetition but the first.

        Raises
        ------
        ValueError
            If the study has no such function, sampler, dimension or sample size, or did not keep these evaluations.
        """
        return open_evaluations(self.study, self.folder, name, sampler, dimension, n)

    def plot(self, kind: str = "errors", **choices: Any) -> Figure:
        """Draw a figure of the results, which you can then restyle, show or save.

        Parameters
        ----------
        kind : {"errors", "time", "parameter", "constants", "qq", "distribution", "sensitivity", "inputs"}
            The error against n or against processor time; the estimate and its error against a swept parameter;
            the errors divided by their rate of convergence; or a normal Q-Q plot of the errors. The last three are for
            an output with `statistics`: its distribution, its Sobol' indices, or its values against each input.
        **choices
            `samplers`, `integrands`, `dimensions`, `rmse`, `labels`, `math`, `size` and `font` override the
            study's keys under `figures`. `parameter` names the swept parameter to plot against, `page` selects a page
            if the panels fill several, and `ax` gives existing Matplotlib axes to draw in, one for each panel.

        Returns
        -------
        matplotlib.figure.Figure
            The figure of `ax` if that is given. Otherwise a new figure, which pyplot does not manage, so that it need
            not be closed.
        """
        from extgrid.figures import plot

        stored: dict[str, Any] = {"statistics": self.statistics, "folder": self.folder, "estimates": self.estimates}
        figure = plot(self.study, self.errors, self.rates, self.timings, kind, **stored | choices)
        if choices.get("ax") is None:  # a notebook shows only pyplot's figures by itself
            vars(figure)["_repr_png_"] = functools.partial(_as_png, figure)
        return figure

    def __repr__(self) -> str:
        return self._summary(terminal.width())

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._summary(terminal.USUAL_WIDTH))}</pre>"

    def _summary(self, width: int) -> str:
        more = {"statistics": self.statistics, "failures": read_failures(self.folder / "failures.csv")}
        return summary(self.study, self.errors, self.rates, stored_warnings(self.folder), width, **more)


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open the results of a study that was run with this or any earlier release. Nothing is written.

    Parameters
    ----------
    path : str or path
        The study's folder, such as ``results/paper``, or its estimates.nc.

    Returns
    -------
    Results
        The estimates, their tables, and a method that draws them.

    Raises
    ------
    ValueError
        If there are no results there, or they are damaged.
    """
    file = _estimates_at(Path(path).expanduser())
    is_in_place = file.name == "estimates.nc"
    if is_in_place and checksums.estimates_are_damaged(file.parent):
        raise StudyError(f"{file} is damaged, or is being written. `extgrid run` recreates it from the raw files")
    estimates, study = open_estimates(file)
    if estimates.nbytes <= LOADED_BYTES:
        estimates.load().close()

    folder = file.parent
    is_current = is_in_place and checksums.tables_are_current(folder)
    errors, rates = (_stored_tables(folder, study) if is_current else None) or tabulate(file)
    stored = folder / "statistics.csv"
    is_stored = is_current and study.has_statistics and stored.exists()
    statistics = read_statistics(stored, study) if is_stored else statistics_table(study, folder)
    return Results(estimates, errors, rates, _timings(file, study), folder, study, statistics)


def _stored_tables(folder: Path, study: Study) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """Return errors.csv and rates.csv, or None if they are an earlier release's and lack some columns."""
    errors, rates = read_table(folder / "errors.csv"), read_table(folder / "rates.csv")
    if not {FAILURES, *COMPARISON, *parameter_columns(study)} <= set(errors):
        return None
    return with_parameters(errors, study), with_parameters(rates.astype({"n_min": "Int64", "n_max": "Int64"}), study)


def _as_png(figure: Figure) -> bytes:
    figure.savefig(picture := io.BytesIO(), format="png", dpi=100)
    return picture.getvalue()


def _estimates_at(path: Path) -> Path:
    file = path / "estimates.nc" if path.is_dir() else path
    if file.is_file() and file.suffix == ".nc":
        return file.resolve()
    nearby = sorted(
        str(found.parent) for pattern in ("*", "results/*") for found in path.glob(f"{pattern}/estimates.nc")
    )
    advice = (
        f"Did you mean {' or '.join(nearby[:5])}?"
        if nearby
        else "Give the folder of a finished run, such as results/paper"
    )
    raise StudyError(f"there are no results in {path}. {advice}")


def _timings(estimates: Path, study: Study) -> pd.DataFrame:
    untimed, file = Timings().table(study), estimates.with_name("timings.csv")
    if not file.exists():
        return untimed
    keys = [*SERIES, "n"]
    return untimed.assign(seconds=untimed[keys].merge(read_table(file), "left", keys)["seconds"])
