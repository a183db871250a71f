"""Running the real workflow in a folder, with an integrand that counts its evaluations."""

import os
import random
import secrets
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import xarray as xr
import yaml
from hypothesis import strategies as st

from extgrid.store.shards import raw_folder

ROOT = Path(__file__).parents[1]
EXTGRID = [sys.executable, "-m", "extgrid"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile"), "--cores", "2"]

MODEL = """\
import time
from pathlib import Path

from helper import SCALE

HERE = Path(__file__).parent


def payoff(x):
    with (HERE / "calls.txt").open("a") as calls:
        print(len(x), file=calls)
    while (HERE / f"hold-d{x.shape[1]}").exists():
        (HERE / "holding").touch()
        time.sleep(0.05)
    return SCALE * x.prod(axis=1)
"""

# With its cost stated, so that it is not timed and every evaluation is one of the study's.
PAYOFF = {"name": "payoff", "function": "model.py:payoff", "seconds": 2e-7}


class Project:
    """A user's folder with a study in it."""

    def __init__(self, folder, **settings):
        self.folder, self.results = folder, folder / "results" / "study"
        folder.mkdir(exist_ok=True)
        (folder / "model.py").write_text(MODEL)
        (folder / "helper.py").write_text("SCALE = 1\n")
        self.settings = {
            "methods": ["stratified"],
            "dimensions": [2],
            "integrands": [PAYOFF],
            "sizes": [4, 16],
            "repetitions": 5,
            "figures": {"dpi": 40, "formats": "png"},
        }
        self.edit(**settings)

    def edit(self, **settings):
        self.settings |= settings
        (self.folder / "study.yaml").write_text(yaml.safe_dump(self.settings))

    def start(self, *arguments, command=(*EXTGRID, "run", "study.yaml"), **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen([*command, *arguments], cwd=self.folder, start_new_session=True, **pipes, **options)

    def run(self, *arguments, succeeds=True, **options):
        process = self.start(*arguments, **options)
        output = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, output
        assert "Traceback" not in output, output
        return output

    def sample(self, *arguments, **options):
        """Run as far as estimates.nc, for a test that looks at nothing later. That takes half the time."""
        return self._run_until("merge", *arguments, **options)

    def tabulate(self, *arguments, **options):
        """Run as far as the tables, for a test that looks at no figure, page or summary."""
        return self._run_until("tables", *arguments, **options)

    def _run_until(self, rule, *arguments, **options):
        passing_on = [] if "snakemake" in options.get("command", ()) else ["--"]
        return self.run(*arguments, *passing_on, "--until", rule, **options)

    def compute(self):
        """Write the raw files and estimates.nc from this process, for a test that needs them only as its start."""
        from extgrid.settings.loading import load_study

        carry_out(load_study([self.folder / "study.yaml"]), self.results)

    def evaluations(self):
        """How many there have been since the last time of asking."""
        calls = self.folder / "calls.txt"
        total = sum(map(int, calls.read_text().split())) if calls.exists() else 0
        calls.unlink(missing_ok=True)
        return total

    def estimates(self):
        return xr.load_dataset(self.results / "estimates.nc")["estimate"]

    def table(self, name):
        return pd.read_csv(self.results / f"{name}.csv")

    def raw_files(self):
        return {file: file.stat().st_mtime_ns for file in self.results.glob("raw/**/*.nc")}


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def environment(**changes):
    return os.environ | {key: str(value) for key, value in changes.items()}


def compute(folder, /, **settings):
    """Run a study's jobs and merge them in this process, for tests that are not about Snakemake."""
    from extgrid.settings.study import Study

    return carry_out(Study.model_validate(settings), folder)[1]


def carry_out(study, results):
    """The same for a study and its results folder. Return the plan and estimates.nc."""
    from extgrid.analysis.merging import merge

    made = plan(study, results)
    write_shards(made, raw := raw_folder(results, study.seed))
    merge(study, raw, results / "estimates.nc")
    return made, results / "estimates.nc"


def write_shards(made, raw):
    from extgrid.runner.sampling.worker import Worker

    worker = Worker(made.costs.study, raw / "plan", prefix=secrets.token_hex(4))
    for shard in made.shards:
        worker.do(shard, [problem.name for problem in made.costs.problems(shard)])
    worker.writer.save()
    for fault in worker.faults.values():
        raise fault


def plan(study, results, **options):
    from extgrid.planning.planner import make_plan
    from extgrid.store import digests

    digests.forget()
    return make_plan(study, raw_folder(results, study.seed), **options)


@st.composite
def damages(draw):
    """A function that overwrites, removes or repeats some stretch of a file, or cuts the file short."""
    place, length = draw(st.floats(0, 1)), draw(st.sampled_from([1, 8, 512, 4096, 10**6]))
    kind, noise = (
        draw(st.sampled_from(["zeros", "ones", "noise", "flip", "remove", "repeat"])),
        draw(st.integers(0, 99)),
    )

    def damage(data):
        start = int(place * (len(data) - 1))
        stretch = data[start : start + length]
        replacement = {
            "zeros": bytes(len(stretch)),
            "ones": b"\xff" * len(stretch),
            "noise": random.Random(noise).randbytes(len(stretch)),
            "flip": bytes(byte ^ 1 for byte in stretch),
            "remove": b"",
            "repeat": stretch * 2,
        }[kind]
        return data[:start] + replacement + data[start + length :]

    return damage
