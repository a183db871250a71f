"""The code and data behind one of a user's integrands or samplers."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from extgrid.catalogue import user_sources
from extgrid.errors import StudyError


class UserFiles(NamedTuple):
    owner: str  # its place in the study, for messages
    references: Sequence[str]  # each file.py:name or package.module:name
    depends: Sequence[str]
    folder: Path  # where those paths start

    def names(self) -> list[str]:
        return [reference.rpartition(":")[2] for reference in self.references]

    def paths(self) -> list[Path]:
        """The source, the user's modules that this imports, and the data."""
        folder = user_sources.resolved(self.folder)
        try:
            code = [file for reference in self.references for file in user_sources.sources(reference, folder)]
        except StudyError as error:
            raise StudyError(f"{self.owner}: {error}") from None
        return [*code, *(folder / name for name in self.depends)]

    def inputs(self) -> list[tuple[str, str]]:
        """Each file's name in a message, and a digest of what it says."""
        folder = user_sources.resolved(self.folder)
        try:
            return [(_shown(file, folder), user_sources.meaning(file)) for file in self.paths()]
        except OSError as error:
            raise StudyError(f"{self.owner}: cannot read {error.filename}: {error.strerror}{_hint(error)}") from None


def _hint(error: OSError) -> str:
    """A results folder has its user's files under source/, but for large data."""
    for folder in Path(error.filename or "").parents:
        if (manifest := Path(f"{folder}.sha256")).is_file():
            return f". It was too large to be kept with the results; put it there, and check it against {manifest}"
    return ""


def _shown(file: Path, folder: Path) -> str:
    return str(file).removeprefix(f"{folder}{os.sep}")
