"""Studies: plan -> raw files -> estimates.nc -> tables."""

from extgrid.errors import StudyError

__all__ = ["StudyError"]
