"""A study's tables as its figures see them: the chosen rows, the quantity to draw, and everything's name."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from extgrid.analysis.columns import SERIES
from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.fonts import Lettering, printable
from extgrid.figures.grid import Page, Panel
from extgrid.settings.figures import Figures, problem_names
from extgrid.settings.parameters import name_with, shown
from extgrid.settings.study import Study

Columns = dict[str, np.ndarray]  # one sampler's cells in one panel

# What a measure's table may have beside its own column, under the names that the figures use.
OPTIONAL = {"exact_mse": "known", "upper": "upper", "theorem_bound": "bound"}
UNSCALED = ["n", "mean", "standard_error", "integral", "seconds"]


class View:
    """What one page draws on."""

    def __init__(
        self,
        study: Study,
        keys: Figures,
        page: Page,
        errors: pd.DataFrame,
        rates: pd.DataFrame,
        timings: pd.DataFrame | None,
    ) -> None:
        self.study, self.keys, self.page, self.measure = study, keys, page, study.measured
        self.power = 0.5 if keys.rmse else 1.0
        self._samplers = {(s.curve, s.method_label): s for s in keys.chosen_samplers(study)}
        cells = self._chosen(errors)
        if timings is not None:
            cells = cells.merge(self._chosen(timings)[[*SERIES, "n", "seconds"]], how="left", on=[*SERIES, "n"])
        self.cells = self._drawn_columns(cells).sort_values("n", kind="stable")
        self._rates = self._chosen(rates)
        present = set(zip(cells["curve"], cells["method"], strict=True))
        self.samplers = [sampler for key, sampler in self._samplers.items() if key in present]
        texts = [*map(self.sampler_label, self.samplers), *keys.labels.values()]
        self.lettering = Lettering(keys.font.family, [*texts, *(f for p in page.panels for f in p.integrands)])

    def cells_of(self, panel: Panel) -> pd.DataFrame:
        return _rows_of(self.cells, panel)

    def rates_of(self, panel: Panel) -> pd.DataFrame:
        """With the exponents of what is drawn."""
        rates = _rows_of(self._rates, panel)
        return rates.assign(slope=rates["slope"] * self.power, theory=rates["theory"] * self.power)

    def series(self, cells: pd.DataFrame) -> Iterator[tuple[SamplerName, Columns]]:
        """Each sampler that has any of these cells, in the study's order."""
        columns = {str(name): cells[name].to_numpy() for name in cells}
        for sampler in self.samplers:
            own = (columns["curve"] == sampler.curve) & (columns["method"] == sampler.method_label)
            if own.any():
                yield sampler, {name: values[own] for name, values in columns.items()}

    def sampler_at(self, row: Any) -> SamplerName:
        return self._samplers[row.curve, row.method]

    def quantity(self, cells: pd.DataFrame) -> str:
        """The name in words of what these cells hold."""
        names = self.measure.roots if self.keys.rmse else self.measure.quantities
        return " or ".join(names[quantity] for quantity in dict.fromkeys(cells["quantity"]))

    def sampler_label(self, sampler: SamplerName, glossed: bool = True) -> str:
        labels = self.keys.labels
        if sampler.label in labels:
            return labels[sampler.label]
        base = sampler.method_label.removeprefix(sampler.method)
        method = labels.get(sampler.method_label, labels.get(sampler.method, sampler.method) + base)
        is_renamed = method != sampler.method_label
        has_one_curve = len({s.curve for s in self._samplers.values() if s.curve}) == 1
        if not sampler.curve or (is_renamed and has_one_curve and sampler.curve not in labels):
            return method
        gloss = sampler.record.look.gloss if glossed and not is_renamed else ""
        return f"{labels.get(sampler.curve, sampler.curve)}/{method}" + (f" ({gloss})" if gloss else "")

    def title(self, panel: Panel) -> str:
        """The integrand, with the parameters that are fixed in this panel, and the dimension."""
        problem, labels = self.study.problems[panel.integrands[0]], self.keys.labels
        if not self.study.integrands and len(self.study.problems) == 1 and problem.name not in labels:
            return f"d = {panel.d}"  # it only stands in for an integrand
        if problem.name in labels and not panel.parameter:
            return f"{labels[problem.name]}, d = {panel.d}"
        stem = next((name for name in problem_names(self.study, problem)[1:] if name in labels), "")
        family = labels.get(stem, "") + problem.family.removeprefix(stem)
        held = {labels.get(name, name): value for name, value in problem.swept.items() if name != panel.parameter}
        return f"{name_with(family, held)}, d = {panel.d}"

    def value_label(self, name: str, parameter: str) -> str:
        """For the value of a parameter in one integrand, on one line."""
        value = self.study.problems[name].swept[parameter]
        label = self.keys.labels.get(name, value if isinstance(value, str) and value.strip() else shown(value))
        return printable(label).replace("\n", " ")

    def _chosen(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of this page. Pandas alone reads an empty curve as NaN, and a name like 12 as a number."""
        table = table.assign(**{name: table[name].fillna("").astype(str) for name in ("curve", "method", "integrand")})
        wanted = {(*key, p.d, name) for key in self._samplers for p in self.page.panels for name in p.integrands}
        places = zip(*(table[column].tolist() for column in SERIES), strict=True)
        return table[np.array([place in wanted for place in places], bool)]

    def _drawn_columns(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Every column that a figure may ask for, with NaN where the table has none."""
        column = self.measure.column
        scaled = {column: "value", f"{column}_low": "low", f"{column}_high": "high"} | OPTIONAL

        def numbers(name: str) -> np.ndarray:
            values = cells[name].to_numpy(float, na_value=np.nan) if name in cells else np.full(len(cells), np.nan)
            return np.where(np.isfinite(values), values, np.nan)

        drawn: dict[str, Any] = {name: cells[name].to_numpy() for name in [*SERIES, "quantity"]}
        drawn |= {name: numbers(name) for name in UNSCALED}
        drawn |= {new: numbers(old).clip(min=0) ** self.power for old, new in scaled.items()}
        return pd.DataFrame(drawn | {"is_bracket": numbers("exact") == 0})


def _rows_of(table: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    return table[table["integrand"].isin(panel.integrands) & (table["dimension"] == panel.d)]
