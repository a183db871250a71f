"""The tutorial's files are written, its commands are run, and their output is what it shows."""

import re
import subprocess
import sys
from pathlib import Path

from studies import ROOT, environment

BLOCK = re.compile(r"(?ms)^```(\w+)\n(.*?)^```")


def steady(output):
    """Without progress, paths, and what depends on the speed of the machine."""
    output = re.sub(r"(?s)\d+ sampling jobs?|\sabout \d+ s of one core.*? of disk", "", output)
    output = re.sub(r"\d+ raw files? (is|are) reused", "raw files are reused", output)  # there is one for each job
    lines = [line for line in output.splitlines() if "% sampled" not in line and not line.startswith("Results are in")]
    return " ".join(lines).split()


def test_the_tutorial(tmp_path):
    on_path = environment(PATH=f"{Path(sys.executable).parent}:{environment()['PATH']}", COLUMNS="100")
    commands = []
    for language, text in BLOCK.findall((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")):
        if language != "console":
            (tmp_path / text.splitlines()[0].removeprefix("# ")).write_text(text, encoding="utf-8")
            continue
        for command, shown in re.findall(r"(?ms)^\$ (.*?)\n(.*?)(?=^\$ |\Z)", text):
            streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
            ran = subprocess.run(command.split(), cwd=tmp_path, env=on_path, check=False, **streams)
            assert (ran.returncode, steady(ran.stdout)) == (0, steady(shown)), ran.stdout
            commands.append(command)
    assert len(commands) == 4
    assert (tmp_path / "basket.pdf").read_bytes().startswith(b"%PDF")
