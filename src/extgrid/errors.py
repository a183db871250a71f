"""Errors that the user can fix."""

EDITED = "the study or its code was edited during the run; run the same command again"


class StudyError(ValueError):
    """An error in a study or its files. Its message is shown without a traceback."""
