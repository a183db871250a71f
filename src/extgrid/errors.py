"""Faults that are the user's to mend."""

EDITED = "the study or its code was edited during the run; run the same command again"


class StudyError(ValueError):
    """A fault in a study or its files. Its message is shown without a traceback."""
