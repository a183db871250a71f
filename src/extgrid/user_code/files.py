"""The code and data of one of a user's integrands or samplers."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from extgrid.errors import StudyError
from extgrid.user_code import loading, sources
from extgrid.user_code.references import is_python, path_of, split_reference


class UserFiles(NamedTuple):
    owner: str  # its place in the study, for messages
    references: Sequence[str]  # each file.py:name or package.module:name
    depends: Sequence[str]
    folder: Path  # which those paths are relative to

    def names(self) -> list[str]:
        return [reference.rpartition(":")[2] for reference in self.references]

    def named_paths(self) -> list[Path]:
        """Return the files that the study itself names. They need not exist yet."""
        targets = (split_reference(reference)[0] for reference in self.references)
        code = [path_of(target, self.folder) for target in targets if is_python(target)]
        return [*code, *(self.folder / name for name in self.depends)]

    def modules(self) -> list[sources.Module]:
        """Return the source, and the user's modules that its import statements lead to."""
        folder = sources.resolved(self.folder)
        try:
            return [module for reference in self.references for module in sources.modules(reference, folder)]
        except StudyError as error:
            raise StudyError(f"{self.owner}: {error}") from None

    def paths(self) -> list[Path]:
        """Return the files of those modules, and the data."""
        folder = sources.resolved(self.folder)
        return [*(module.file for module in self.modules()), *(folder / name for name in self.depends)]

    def inputs(self) -> list[tuple[str, str]]:
        """Return each file's name for messages, with its digest."""
        folder = sources.resolved(self.folder)
        try:
            return [(_shown(file, folder), sources.digest_of(file)) for file in self.paths()]
        except OSError as error:
            raise StudyError(f"{self.owner}: cannot read {error.filename}: {error.strerror}{_hint(error)}") from None

    def loaded(self) -> list["LoadedFile"]:
        """Return the further code that it has loaded in this process, beyond what `paths` lists."""
        folder, foreseen = sources.resolved(self.folder), set(self.paths())
        digests = (loading.loaded_files(reference, self.folder) for reference in self.references)
        found = {file: digest for some in digests for file, digest in some.items() if file not in foreseen}
        return [LoadedFile.at(file, folder, digest) for file, digest in sorted(found.items())]

    def may_load_unlisted_code(self) -> bool:
        """Return whether it could load code that is neither named by an import statement nor listed in `depends`."""
        folder = sources.resolved(self.folder)
        may_load_more = any(sources.may_load_more(reference, folder) for reference in self.references)
        return may_load_more and not any(map(is_python, self.depends))


class LoadedFile(NamedTuple):
    """A file of code that a job loaded, as the results record it.

    When the study's folder is moved, a file outside it may move along or stay behind. So both its places are kept.
    """

    relative: str  # to the study's folder
    absolute: str  # empty if it is inside that folder
    digest: str

    @classmethod
    def at(cls, file: Path, folder: Path, digest: str) -> "LoadedFile":
        return cls(os.path.relpath(file, folder), "" if file.is_relative_to(folder) else str(file), digest)

    def places(self, folder: Path) -> list[Path]:
        """Return the paths at which it exists now."""
        candidates = [os.path.normpath(sources.resolved(folder) / self.relative), self.absolute]
        return [Path(place) for place in dict.fromkeys(candidates) if Path(place).is_file()]

    def is_unchanged(self, folder: Path) -> bool:
        with contextlib.suppress(OSError):
            return {sources.digest_of(place) for place in self.places(folder)} == {self.digest}
        return False


def namesakes(all_files: Iterable[UserFiles]) -> set[Path]:
    """Return the imported modules that share their name with another file."""
    modules = {module for files in all_files for module in files.modules()}
    files_by_name = defaultdict(set)
    for module in modules:
        files_by_name[module.file.stem if is_python(module.name) else module.name].add(module.file)
    return {module.file for module in modules if len(files_by_name[module.name]) > 1}


def _hint(error: OSError) -> str:
    """Return advice if a missing file is one that was too large to be copied to source/ in a results folder."""
    for folder in Path(error.filename or "").parents:
        if (manifest := Path(f"{folder}.sha256")).is_file():
            return f". It was too large to be kept with the results; put it there, and check it against {manifest}"
    return ""


def _shown(file: Path, folder: Path) -> str:
    return str(file).removeprefix(f"{folder}{os.sep}")
