"""The part of the summary that reports a study's `statistics`: two small tables for each output that fits."""

from collections.abc import Sequence

from extgrid.figures.panels import evenly_spaced
from extgrid.plurals import counted
from extgrid.report.answers import Findings
from extgrid.report.plain import GAP, Column, short_names, table_lines, table_width, wrapped
from extgrid.report.statistics import INDICES_LEGEND, OutputTables, output_tables

MAX_LINES = 48
TABLE_ROWS = (24, 12, 8, 5)  # maximum numbers of rows for a table, tried in turn until all outputs fit
MIN_NAME_WIDTH = 8


def statistics_lines(findings: Findings, width: int) -> list[str]:
    """Return the lines about statistics. To make them fit, shorten the tables first, and then leave out outputs."""
    outputs = [output_tables(output, findings.names) for output in findings.outputs]
    if not outputs:
        return []
    choices = [(outputs, rows) for rows in TABLE_ROWS]
    choices += [(evenly_spaced(outputs, count), TABLE_ROWS[-1]) for count in range(len(outputs) - 1, 0, -1)]
    for shown, max_rows in choices:
        lines = [line for tables in shown for line in _output_lines(tables, max_rows, width)]
        if len(lines) <= MAX_LINES:
            break
    notes = [INDICES_LEGEND] if any(tables.indices for tables in shown) else []
    if left_out := findings.output_count - len(shown):
        notes.append(
            f"Left out: the statistics of {left_out:,} of {findings.output_count:,} outputs. See statistics.csv."
        )
    return [*lines, *([""] if notes else []), *(line for note in notes for line in wrapped(note, width))]


def _output_lines(tables: OutputTables, max_rows: int, width: int) -> list[str]:
    title = short_names([tables.title], width - 2 * GAP)[tables.title]
    body = _table_lines(tables.distribution, "more statistic", max_rows, width - GAP)
    if tables.indices:
        body += ["", *_table_lines(tables.indices, "less influential input", max_rows, width - GAP)]
    body += [line for remark in tables.remarks for line in wrapped(remark, width - GAP)]
    return ["", *wrapped(f"{title}: {tables.source}", width), *(line and " " * GAP + line for line in body)]


def _table_lines(columns: Sequence[Column], noun: str, max_rows: int, width: int) -> list[str]:
    """Keep the first rows, and cut the names in the first column to the room that the numbers leave."""
    rows = len(columns[0].entries)
    kept = rows if rows <= max_rows + 1 else max_rows  # the line that counts the rest takes a row too
    names, *numbers = (Column(column.heading, column.entries[:kept]) for column in columns)
    short = short_names(names.entries, max(width - table_width(numbers) - GAP, MIN_NAME_WIDTH))
    lines = table_lines([Column(names.heading, [short[name] for name in names.entries]), *map(_signs_aligned, numbers)])
    return lines if kept == rows else [*lines, f"and {counted(rows - kept, noun)}; see statistics.csv"]


def _signs_aligned(column: Column) -> Column:
    """Put a space before the numbers without a sign, if any number in the column is negative."""
    if not any(entry.startswith("-") for entry in column.entries):
        return column
    return Column(f" {column.heading}", [entry if entry.startswith("-") else f" {entry}" for entry in column.entries])
