"""Studies: settings -> plan -> raw files -> estimates.nc -> tables."""


class StudyError(ValueError):
    """A fault that the user can mend. Its message is shown without a traceback."""
