"""Faults that are the user's to mend."""


class StudyError(ValueError):
    """A fault in a study or its files. Its message is shown without a traceback."""
