"""Running a study from Python. The workflow runs in a separate process, so the caller's process is not affected."""

from __future__ import annotations  # so that help() shows the annotations as they are written

import codecs
import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from extgrid.arguments import whole_number
from extgrid.errors import StudyError
from extgrid.results.opening import Results, open_results
from extgrid.runner.console import FORCE_BAR
from extgrid.settings.loading import checked, load_study
from extgrid.settings.study import Study
from extgrid.settings.writing import as_json
from extgrid.store import digests
from extgrid.store.layout import Layout
from extgrid.user_code.references import CALLERS_PATH

ERROR_PREFIX = "extgrid: "  # of the command's error messages


def run_study(
    path_or_mapping: str | os.PathLike[str] | Mapping[str, Any],
    directory: str | os.PathLike[str] = ".",
    cores: int | None = None,
) -> Results:
    """Run a study as `extgrid run` does, and open its results. Stored work is reused where it is valid.

    Parameters
    ----------
    path_or_mapping : str, path or mapping
        A study file, or a mapping with the same keys. In a mapping, paths are relative to the working directory, or
        to `directory` if the files are not found there. Functions must be given as ``"file.py:name"``, because jobs
        run in separate processes.
    directory : str or path
        The folder in which ``results/`` is created.
    cores : int, optional
        The number of jobs that run at once. By default, one for each core.

    Returns
    -------
    Results
        The estimates, their tables, and a method that draws them.

    Raises
    ------
    ValueError
        If there is an error in the study or in your code. The message says where. Finished work is kept.
    """
    directory = Path(directory).expanduser().resolve()
    limit = [] if cores is None else ["--cores", str(whole_number("cores", cores, 1))]
    digests.forget()
    if isinstance(path_or_mapping, Mapping):
        study = _from_keys(path_or_mapping, directory)
    else:
        study = load_study([Path(path_or_mapping).expanduser()])
    with tempfile.TemporaryDirectory(prefix="extgrid-") as folder:
        file = Path(folder, "study.json")
        file.write_text(as_json(study.as_run() | {"folder": str(Path(study.folder).resolve())}), encoding="utf-8")
        _run([sys.executable, "-P", "-m", "extgrid", "run", str(file), "--directory", str(directory), *limit])
    return open_results(directory / Layout(study).results)


def _from_keys(keys: Mapping[str, Any], directory: Path) -> Study:
    study = checked(keys, Path(), "the study")
    try:
        digests.study_digest(study)
    except StudyError:
        with contextlib.suppress(StudyError):
            digests.study_digest(there := checked(keys, directory, "the study"))
            return there
        raise
    return study


def _run(command: list[str]) -> None:
    """Run the command and relay its progress. Its summary is dropped, because printing the results shows it."""
    shows_bar = sys.stderr.isatty() or "ipykernel" in sys.modules
    callers_path = json.dumps([os.path.abspath(entry) for entry in sys.path])  # noqa: PTH100 it keeps symbolic links
    environment = (
        os.environ | {"PYTHONIOENCODING": "utf-8", CALLERS_PATH: callers_path} | ({FORCE_BAR: "1"} if shows_bar else {})
    )
    environment.pop("MPLBACKEND", None)  # a notebook's, which jobs could not use
    streams: Any = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, **streams) as process:
        try:
            said = _relayed(process)
        except KeyboardInterrupt:
            process.send_signal(signal.SIGINT)
            _relayed(process)
            raise
    if process.returncode:
        raise StudyError(said.partition(ERROR_PREFIX)[2].strip() or "the run failed; see its messages above")


def _relayed(process: subprocess.Popen) -> str:
    """Copy the process's standard error to ours until an error message begins, and return the text with that error."""
    assert process.stderr is not None
    decoder, said = codecs.getincrementaldecoder("utf-8")("replace"), ""
    while chunk := os.read(process.stderr.fileno(), 2**16):
        text = decoder.decode(chunk)
        if ERROR_PREFIX not in said:
            print(text.partition(ERROR_PREFIX)[0], end="", file=sys.stderr, flush=True)
        said = said + text if ERROR_PREFIX in said else text
    return said
