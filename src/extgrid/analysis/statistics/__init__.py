"""From kept evaluations to statistics.csv. docs/statistics.md describes the estimators and their error bars."""

from extgrid.analysis.statistics.table import read_statistics, statistics_table

__all__ = ["read_statistics", "statistics_table"]
