"""Following a tutorial of the manual: its files are written, its commands are run, and their output is compared."""

import re
import subprocess
import sys
from pathlib import Path

from studies import ROOT, environment

BLOCK = re.compile(r"(?ms)^```(\w+)\n(.*?)^```")
COMMAND = re.compile(r"(?ms)^\$ (.*?)\n(.*?)(?=^\$ |\Z)")


def follow(page, folder, until=None):
    """Follow the page up to the heading `until`, and return the exit status of each command."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    statuses = []
    for language, block in BLOCK.findall(text[: text.index(until)] if until else text):
        if language == "console":
            statuses += [run_and_compare(command, shown, folder) for command, shown in COMMAND.findall(block)]
            continue
        heading, _, body = block.partition("\n")
        file = folder / heading.removeprefix("# ")
        file.write_text(patched(file.read_text(), body) if language == "diff" else block, encoding="utf-8")
    return statuses


def patched(text, diff):
    """Apply a diff in which each line begins with "+", "-" or a space."""
    lines = diff.splitlines(keepends=True)
    before = "".join(line[1:] for line in lines if not line.startswith("+"))
    after = "".join(line[1:] for line in lines if not line.startswith("-"))
    assert text.count(before) == 1
    return text.replace(before, after)


def run_and_compare(command, shown, folder):
    on_path = environment(PATH=f"{Path(sys.executable).parent}:{environment()['PATH']}", COLUMNS="100")
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    ran = subprocess.run(command.split(), cwd=folder, env=on_path, check=False, **streams)
    assert comparable(ran.stdout.replace(str(folder), "…")) == comparable(shown), ran.stdout
    return ran.returncode


def comparable(output):
    """Return the words of the output, without progress and whatever else depends on the machine."""
    without_progress = " ".join(line for line in output.splitlines() if "% sampled" not in line)
    output = " ".join(without_progress.split())
    output = re.sub(r"(\.\d{8})\d+", r"\1", output)  # the last digits of an input depend on the processor
    output = re.sub(r"\d+ sampling jobs?|about \d+ s of one core.*? of disk", "", output)
    return re.sub(r"\d+ raw files? (is|are) reused", "raw files are reused", output).split()  # one for each job


def results_in_readme(section):
    """Return the numbers in each row of that section's table, by the row's label, as a summary would print them."""
    text = (ROOT / "README.md").read_text(encoding="utf-8").split(f"## {section}\n")[1].split("\n## ")[0]
    _header, *rows = re.findall(r"(?m)^\| (.*?) \|(.*)", text)
    return {label: " ".join(numbers.replace("|", " ").replace("−", "-").split()) for label, numbers in rows}
