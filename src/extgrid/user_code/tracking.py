"""Recording the code that a user's function really loads, through Python's audit events.

Import statements do not show all of it. Code can extend `sys.path`, compute a module's name, run a file by its path,
or open a shared library. Data files are not recorded, since a model may read files that it has itself written.
"""

import functools
import os
import sys
from pathlib import Path
from typing import Any, ClassVar

from extgrid.user_code.references import is_installed, is_python
from extgrid.user_code.syntax import content_digest

# Shared libraries here belong to the machine, and may differ between the nodes of a cluster.
SYSTEM_FOLDERS = ("/usr/", "/lib/", "/lib64/", "/System/")


class LoadedFiles:
    """The user's files of code that were loaded between `start` and `stop`."""

    recording: ClassVar["LoadedFiles | None"] = None

    def __init__(self) -> None:
        self.digests: dict[Path, str] = {}
        self._seen: set[str] = set()
        self._generated: set[Path] = set()  # code that the job wrote, and temporary folders that it made

    def start(self) -> None:
        _add_audit_hook()
        LoadedFiles.recording = self

    def stop(self) -> None:
        LoadedFiles.recording = None

    def observe(self, event: str, arguments: tuple[Any, ...]) -> None:
        match event, arguments:
            case "open", (path, _, flags) if is_python(_text(path)):
                if flags & (os.O_WRONLY | os.O_RDWR):
                    self._generated.add(Path(_text(path)).resolve())
                else:
                    self._add(_text(path))
            case "exec", (code,):  # its source is not opened if it comes from bytecode or from an archive
                self._add(getattr(code, "co_filename", ""))
            case "import", (_, str() as compiled_module, *_):
                self._add(compiled_module)
            case "ctypes.dlopen", (library,) if not _text(library).startswith(SYSTEM_FOLDERS):
                self._add(_text(library))
            case "tempfile.mkdtemp", (folder,):
                self._generated.add(Path(_text(folder)).resolve())

    def _add(self, name: str) -> None:
        # Reading the file for its digest raises an event too, which this check cuts short.
        if name in self._seen:
            return
        self._seen.add(name)
        file = _file_holding(name)
        if file is None or file in self.digests or is_installed(file):
            return
        if self._generated.isdisjoint([file, *file.parents]):
            self.digests[file] = content_digest(file)


def _text(path: Any) -> str:
    """Return an event's path as text. It is empty if the event gave a file descriptor or None."""
    return os.fsdecode(path) if isinstance(path, str | bytes | os.PathLike) else ""


def _file_holding(name: str) -> Path | None:
    """Return the file itself, or the zip archive that it is in. Code that was made from a string has none."""
    try:
        path = Path(name).resolve()
        return next((file for file in [path, *path.parents] if file.is_file()), None)
    except (OSError, ValueError):
        return None


@functools.cache
def _add_audit_hook() -> None:
    """Install the audit hook. Python cannot remove a hook, so one serves the whole process."""
    events = {"open", "exec", "import", "ctypes.dlopen", "tempfile.mkdtemp"}

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in events and LoadedFiles.recording:
            LoadedFiles.recording.observe(event, arguments)

    sys.addaudithook(hook)
