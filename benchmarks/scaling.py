"""Whole studies, compilation, memory, and growth with the size of the work."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import extgrid
from benchmarks.timing import header, interleave, row, timer
from extgrid.quadrature.integrands import INTEGRANDS
from extgrid.runner.paths import HOME, PAPER
from extgrid.settings.loading import load_study

HILBERT_ONLY = load_study([PAPER]).as_run() | {"methods": ["scrambled-vdc"]}
EXTGRID = [sys.executable, "-m", "extgrid"]


def _run(folder: str, settings: dict[str, Any]) -> None:
    Path(folder, "study.yaml").write_text(json.dumps(settings))
    subprocess.run([*EXTGRID, "run", "study.yaml", "--cores", "2"], cwd=folder, check=True, capture_output=True)


def _fresh_run(settings: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _run(folder, settings)


def _bare_monte_carlo() -> None:
    """The least that NumPy can do: one draw and one sum serve all three integrands."""
    generator = np.random.default_rng(0)
    for d in HILBERT_ONLY["dimensions"]:
        for n in HILBERT_ONLY["sizes"]:
            for _ in range(HILBERT_ONLY["repetitions"]):
                total = generator.random((n, d)).sum(axis=1)
                total.mean(), np.maximum(total - d / 2, 0).mean(), (total > d / 2).mean()


def _dry_run(study: Path, directory: str) -> None:
    subprocess.run([*EXTGRID, "run", study, "--directory", directory, "--dry-run"], check=True, capture_output=True)


def study() -> None:
    template = load_study([HOME / "workflow" / "template" / "study.yaml"])
    starting = template.as_run() | {"folder": str(Path(template.folder).resolve())}
    strikes = {"parameters": {"strike": np.linspace(0.8, 1.4, 200).tolist()}}
    with tempfile.TemporaryDirectory() as folder:
        sweep = Path(folder, "sweep.yaml")
        sweep.write_text(json.dumps(starting | {"integrands": starting["integrands"][0] | strikes}))
        timers = {
            "Plain Monte Carlo in NumPy, on one core": timer(_bare_monte_carlo),
            "The paper's study, Hilbert only": timer(_fresh_run, HILBERT_ONLY),
            "The default study, with its baselines": timer(_fresh_run, load_study([PAPER]).as_run()),
            "The study from `extgrid init`": timer(_fresh_run, starting),
            "A dry run of that, with a sweep of 200 parameter values": timer(_dry_run, sweep, folder),
            "A dry run of cluster.yaml": timer(_dry_run, HOME / "config" / "cluster.yaml", folder),
        }
        times = interleave(*timers.values(), rounds=3)
    header("Work", "Seconds", "÷ the NumPy loop")
    for label, seconds in zip(timers, times, strict=True):
        row(label, seconds, seconds / times[0])


def peak_megabytes(code: str, *arguments: object, **options: Any) -> float:
    """The peak resident memory of a Python process, as Linux reports it."""
    report = "; print([line for line in open('/proc/self/status') if 'VmHWM' in line][0].split()[1])"
    return (
        int(subprocess.check_output([sys.executable, "-c", code + report, *map(str, arguments)], **options)) * 1.024e-3
    )


def _step_megabytes(folder: str, *arguments: object) -> float:
    return peak_megabytes("from extgrid.runner import steps; steps.main()", *arguments, cwd=folder)


def time_and_memory() -> None:
    header("Work", "Measured")
    with tempfile.TemporaryDirectory() as cache:
        code = "import extgrid; [extgrid.sample(10, d) for d in (2, 3, 8, 16)]"
        first_use = timer(
            subprocess.run, [sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True
        )
        cold, warm = first_use(), first_use()
    row("First use at d = 2, 3, 8, 16, compiling: seconds", cold)
    row("The same in the next process: seconds", warm)

    with tempfile.TemporaryDirectory() as folder:
        grid = {"integrands": "cusp", "dimensions": 16, "sizes": 2**26, "repetitions": 1}
        Path(folder, "study.yaml").write_text(json.dumps(grid))
        subprocess.run(
            [*EXTGRID, "run", "study.yaml", "--", "--until", "plan"], cwd=folder, check=True, capture_output=True
        )
        peak = _step_megabytes(folder, "work", next(Path(folder).glob("results/*/.state/jobs/*/plan.json")), 1)
    row("A job at n = 2^26, d = 16: peak MB", peak)

    for label, small, large in (
        ("n = 10 × 2^20 ÷ n = 2^20", (2**20, 4), (10 * 2**20, 4)),
        ("10,000 repetitions ÷ 1000, at n = 2^10", (2**10, 1000), (2**10, 10_000)),
    ):
        timers = (timer(extgrid.integrate, INTEGRANDS["cusp"], 8, n, repetitions=r, rng=0) for n, r in (small, large))
        short, long = interleave(*timers, rounds=5)
        row(f"Time, {label}", long / short)
    timers = (
        timer(extgrid.integrate, INTEGRANDS["cusp"], 8, n, repetitions=r, rng=0) for n, r in ((16, 2**17), (2**20, 2))
    )
    row(
        "Time, 2^17 repetitions of 16 points ÷ as many points in two",
        float(np.divide(*interleave(*timers, rounds=5))),
    )


def merge_memory() -> None:
    header("Study", "Size of estimates.nc, MB", "Peak memory of merging, MB", "Peak memory of the tables, MB")
    paper = load_study([PAPER]).as_run() | {"figures": {}}
    many = {"methods": ["scrambled-vdc", "stratified", "iid"], "sizes": list(range(1, 16)), "repetitions": 100_000}
    for label, changes in (
        ("The paper's", {}),
        ("The same with 10 times the repetitions", {"repetitions": 10_000}),
        ("The same with 100 times the repetitions, at n ≤ 15", many),
    ):
        with tempfile.TemporaryDirectory() as folder:
            _run(folder, paper | changes)
            results = Path(folder, "results", "paper")
            peaks = (_step_megabytes(folder, step, results / "plan.json") for step in ("merge", "tables"))
            row(label, (results / "estimates.nc").stat().st_size / 1e6, *peaks)
