"""The data of one figure: the chosen rows of a study's tables, under column names that do not depend on the measure."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from extgrid.analysis.columns import ESTIMATES, SERIES
from extgrid.analysis.missing import missing_combinations, not_sampled
from extgrid.arguments import Floats
from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.fonts import printable
from extgrid.figures.grid import Page
from extgrid.figures.page_data import PageData
from extgrid.figures.panels import Panel
from extgrid.settings.figures import Figures
from extgrid.settings.parameters import shown
from extgrid.settings.study import Study
from extgrid.store.shards import FAILURES


class Series(NamedTuple):
    """One sampler's results in one panel."""

    sampler: SamplerName
    x: Floats
    columns: dict[str, np.ndarray]  # its part of `PlotData.rows`, by column


class PlotData(PageData):
    """The errors, rates and labels of one figure.

    `rows` has one row for each combination. Besides the columns of every measure, it has the measured `value`, its
    interval from `low` to `high`, and the measure's optional columns as `formula`, `upper` and `theorem`. A number that
    does not exist is NaN, as are all those of a combination that was not sampled, so lines have a gap there.
    """

    def __init__(
        self,
        study: Study,
        keys: Figures,
        page: Page,
        errors: pd.DataFrame,
        rates: pd.DataFrame,
        timings: pd.DataFrame | None,
    ) -> None:
        super().__init__(study, keys, page)
        self.measure = study.measured
        self.power = 0.5 if keys.rmse else 1.0  # to which the measured values are raised
        self._rates = self._chosen(rates)
        rows = self._chosen(errors).assign(is_sampled=True)
        if timings is not None:
            rows = rows.merge(self._chosen(timings)[[*SERIES, "n", "seconds"]], how="left", on=[*SERIES, "n"])
        missing = self._chosen(missing_combinations(study, errors, rates)).assign(is_sampled=False)
        self.rows = self._standard_columns(rows)
        if len(missing):
            self.rows = pd.concat([self.rows, self._standard_columns(missing)], ignore_index=True)
        self.rows = self.rows.sort_values("n", kind="stable")
        present = set(zip(self.rows["curve"], self.rows["method"], strict=True))
        self.samplers = [sampler for key, sampler in self._samplers.items() if key in present]
        integrands = [name for panel in page.panels for name in panel.integrands]
        self.load_fonts([*map(self.sampler_label, self.samplers), *integrands])

    @property
    def notes(self) -> Iterator[str]:
        if missing := int((~self.rows["is_sampled"]).sum()):
            yield f"This figure is incomplete: {not_sampled(missing, len(self.rows))}"
        if (self.rows[FAILURES] > 0).any():
            yield "Some of these results include failed evaluations that were replaced; errors.csv counts them."
        yield from super().notes

    def rows_of(self, panel: Panel) -> pd.DataFrame:
        return _rows_of(self.rows, panel)

    def rates_of(self, panel: Panel) -> pd.DataFrame:
        """Return a panel's rows of rates.csv, with the exponents halved if square roots are drawn."""
        rates = _rows_of(self._rates, panel)
        return rates.assign(slope=rates["slope"] * self.power, theory=rates["theory"] * self.power)

    def series(self, rows: pd.DataFrame, x: str) -> list[Series]:
        """Split rows by sampler, in the study's order. `x` names the column to draw them against."""
        columns, series = {str(name): rows[name].to_numpy() for name in rows}, []
        for sampler in self.samplers:
            mask = (columns["curve"] == sampler.curve) & (columns["method"] == sampler.method_label)
            if mask.any():
                selected = {name: values[mask] for name, values in columns.items()}
                series.append(Series(sampler, selected[x], selected))
        return series

    def sampler_at(self, row: Any) -> SamplerName:
        return self._samplers[row.curve, row.method]

    def quantity(self, panel: Sequence[Series]) -> str:
        """Name the quantity that a panel's values are."""
        names = self.measure.roots if self.keys.rmse else self.measure.quantities
        present = {quantity for series in panel for quantity in series.columns["quantity"]}
        return " or ".join(words for quantity, words in names.items() if quantity in present)

    def value_label(self, name: str, parameter: str) -> str:
        """Write, on one line, the value that a parameter has in the integrand `name`."""
        value = self.study.problems[name].swept[parameter]
        label = self.keys.labels.get(name, value if isinstance(value, str) and value.strip() else shown(value))
        return printable(label).replace("\n", " ")

    def _chosen(self, table: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows of this figure. In a table from `pandas.read_csv`, an empty curve is NaN and "12" a number."""
        table = table.assign(**{name: table[name].fillna("").astype(str) for name in ("curve", "method", "integrand")})
        wanted = {(*key, p.d, name) for key in self._samplers for p in self.page.panels for name in p.integrands}
        places = zip(*(table[column].tolist() for column in SERIES), strict=True)
        return table[np.array([place in wanted for place in places], bool)]

    def _standard_columns(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Convert rows of errors.csv to the columns of `self.rows`."""
        measure = self.measure
        measured = {
            "value": measure.column,
            "low": f"{measure.column}_low",
            "high": f"{measure.column}_high",
            "formula": measure.formula_column,
            "upper": measure.upper_column,
            "theorem": measure.theorem_column,
        }

        def numbers(name: str) -> np.ndarray:
            values = rows[name].to_numpy(float, na_value=np.nan) if name in rows else np.full(len(rows), np.nan)
            return np.where(np.isfinite(values), values, np.nan)

        return rows.reindex(columns=[*SERIES, "quantity", "is_sampled"]).assign(
            **{name: numbers(name) for name in ["n", *ESTIMATES, "seconds", FAILURES]},
            **{name: numbers(column).clip(min=0) ** self.power for name, column in measured.items()},
            bounds_only=numbers(measure.is_exact_column) == 0,
        )


def _rows_of(table: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    return table[table["integrand"].isin(panel.integrands) & (table["dimension"] == panel.d)]
