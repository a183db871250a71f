"""The table statistics.csv."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from extgrid.analysis.columns import STATISTICS, read_table, with_parameters
from extgrid.analysis.statistics.error_bars import Statistic
from extgrid.analysis.statistics.moments import mean_and_sd
from extgrid.analysis.statistics.pooled import PooledValues
from extgrid.analysis.statistics.quantiles import exceedances, quantiles
from extgrid.analysis.statistics.sensitivity import sobol_indices
from extgrid.catalogue.user_models import Statistics
from extgrid.settings.study import Study
from extgrid.store.evaluations import FAILED, EvaluationFile, evaluation_files

INDICES = ("first-order", "total")
_TYPES = {"dimension": int, "n": int, "of": object, "failures": int} | dict.fromkeys(Statistic._fields, float)


def statistics_table(study: Study, results: Path) -> pd.DataFrame:
    """Return the statistics of the evaluations that are kept in a results folder.

    A function whose file of evaluations is absent, because some of its jobs failed, has no rows.
    """
    files = evaluation_files(study) if study.has_statistics else []
    rows = [row for file in files for row in _rows(study, file, file.path(results))]
    return with_parameters(pd.DataFrame(rows, columns=STATISTICS).astype(_TYPES), study)


def read_statistics(path: Path, study: Study) -> pd.DataFrame:
    """Read a statistics.csv, as `statistics_table` returned it."""
    table = read_table(path, more_numbers=Statistic._fields, more_texts=["statistic", "of"])
    rows = zip(table["statistic"], table["of"], strict=True)
    table["of"] = [of if statistic in INDICES else float(of or "nan") for statistic, of in rows]
    return with_parameters(table.astype(_TYPES), study)


def statistics_of(
    values: PooledValues, wanted: Statistics, inputs: Sequence[str]
) -> Iterator[tuple[str, float | str, Statistic]]:
    """Yield each statistic of one output at one size, after its entries in the columns `statistic` and `of`."""
    mean, sd = mean_and_sd(values)
    yield "mean", math.nan, mean
    yield "sd", math.nan, sd
    groups: list[tuple[str, Sequence[float | str], list[Statistic]]] = [
        ("quantile", wanted.quantiles, quantiles(values, wanted.quantiles)),
        ("above", wanted.above, exceedances(values, wanted.above)),
    ]
    if wanted.sensitivity:
        groups += [(name, inputs, found) for name, found in zip(INDICES, sobol_indices(values), strict=True)]
    for name, subjects, found in groups:
        yield from ((name, of, statistic) for of, statistic in zip(subjects, found, strict=True))


def _rows(study: Study, file: EvaluationFile, path: Path) -> Iterator[tuple[Any, ...]]:
    f, wanted = file.integrand, file.integrand.model.statistics
    if wanted is None or not path.exists():
        return
    inputs = f.input_names(file.d)
    with netCDF4.Dataset(path) as dataset:
        dataset.set_auto_mask(False)
        failures = {n: _failures(PooledValues(dataset[FAILED], n), inputs) for n in file.sizes}
        for problem, output in zip(study.columns_of(f), f.output_names, strict=True):
            for n in file.sizes:
                combination = file.sampler.curve, file.sampler.method_label, file.d, problem.name, n
                for name, of, statistic in statistics_of(PooledValues(dataset[output], n), wanted, inputs):
                    yield *combination, name, of, *statistic, failures[n][of if isinstance(of, str) else None]


def _failures(failed: PooledValues, inputs: Sequence[str]) -> dict[str | None, int]:
    """Count the replaced values that each input's indices depend on. The key None is for the other statistics."""
    terms = failed.group_sums(lambda window: (failed.read(window, design) for design in range(failed.designs)))
    by_design = np.rint(terms.sums.sum(axis=0)).astype(int).tolist()
    behind_indices = [sum(by_design[:2]) + count for count in by_design[2:]]
    return dict(zip([None, *inputs], [by_design[0], *behind_indices], strict=False))
