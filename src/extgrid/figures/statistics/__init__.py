"""The figures of an output that has `statistics`, and the rows of statistics.csv that they and the report show."""
