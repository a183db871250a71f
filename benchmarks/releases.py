"""Whole runs beside those of release 0.2.0, which is taken from the git history and uses the same libraries.

Both run that release's study files, so that they have the same samplers.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import header, interleave, row, timer
from extgrid.runner.paths import HOME

RELEASE = "218f7cc"


def _run(clone: Path, study: Path, folder: Path, *, afresh: bool) -> None:
    if afresh:
        shutil.rmtree(folder, ignore_errors=True)
    command = [sys.executable, "-P", "-m", "extgrid", "run", study, "--directory", folder, "--cores", "2"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(clone / "src")}, check=True, capture_output=True)


def whole_runs() -> None:
    header("Run", "Seconds", "Seconds with 0.2.0", "Ratio")
    with tempfile.TemporaryDirectory() as scratch:
        archive, release = Path(scratch, "release.tar"), Path(scratch, "release")
        subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=HOME, check=True)
        shutil.unpack_archive(archive, release)
        clones = {Path(scratch, "now"): HOME, Path(scratch, "then"): release}
        for clone in clones.values():
            compileall.compile_dir(clone / "src", quiet=1)
        for label, study, afresh in (
            ("The study from `extgrid init`", "workflow/template/study.yaml", True),
            ("The paper's study", "config/config.yaml", True),
            ("The same again, with nothing to do", "config/config.yaml", False),
        ):
            timers = [timer(_run, clone, release / study, folder, afresh=afresh) for folder, clone in clones.items()]
            now, then = interleave(*timers, rounds=3)
            row(label, now, then, now / then)
