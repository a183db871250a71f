"""What a study can name, with one record for each: methods, integrands and measures.

The planner, storage, tables and figures ask a record and never compare a name.
"""
