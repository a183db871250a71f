"""What a study can name, with one record for each: methods, integrands, chain models and measures.

The planner, storage, tables and figures read what they need from a record's attributes, and never test for a
particular name. So a new record works throughout without a change to them.
"""
