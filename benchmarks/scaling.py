"""Whole studies, compilation, memory, and growth with the size of the work."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import extgrid
from benchmarks.timing import at_most, header, interleave, row, timer
from extgrid.commands.launch import HOME, PAPER
from extgrid.commands.snakefile import Run
from extgrid.quadrature.integrands import INTEGRANDS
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


def study() -> None:
    whole = load_study([PAPER]).as_run()
    ours, default, bare = interleave(
        timer(_fresh_run, HILBERT_ONLY), timer(_fresh_run, whole), timer(_bare_monte_carlo), rounds=3
    )
    header("Work", "Seconds", "÷ a bare NumPy loop", "Target")
    row("Monte Carlo on the paper's grid, NumPy, one core", bare, "", "")
    row("The paper's study, Hilbert only, two cores", ours, ours / bare, at_most(ours / bare, 2))
    row("The default study, with its baselines", default, default / bare, at_most(default, 60).replace(":", " s:"))
    dry = timer(
        subprocess.run,
        [*EXTGRID, "run", HOME / "config" / "cluster.yaml", "--directory", tempfile.mkdtemp(), "--", "-n"],
        check=True,
        capture_output=True,
    )()
    row("A dry run of cluster.yaml", dry, dry / bare, at_most(dry, 30).replace(":", " s:"))


def peak_megabytes(code: str, *arguments: object, **options: Any) -> float:
    """The peak resident memory of a Python process, as Linux reports it."""
    report = "; print([line for line in open('/proc/self/status') if 'VmHWM' in line][0].split()[1])"
    return (
        int(subprocess.check_output([sys.executable, "-c", code + report, *map(str, arguments)], **options)) * 1.024e-3
    )


def _step_megabytes(folder: str, *arguments: object) -> float:
    return peak_megabytes("from extgrid.commands import steps; steps.main()", *arguments, cwd=folder)


def time_and_memory() -> None:
    header("Work", "Measured", "Target")
    with tempfile.TemporaryDirectory() as cache:
        code = "import extgrid; [extgrid.sample(10, d) for d in (2, 3, 8, 16)]"
        first_use = timer(
            subprocess.run, [sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True
        )
        cold, warm = first_use(), first_use()
    row("First use at d = 2, 3, 8, 16, compiling: seconds", cold, at_most(cold, 15))
    row("The same in the next process: seconds", warm, "")

    with tempfile.TemporaryDirectory() as folder:
        run = Run(
            load_study(
                [PAPER],
                {"methods": "scrambled-vdc", "integrands": "cusp", "dimensions": 16, "sizes": 2**26, "repetitions": 1},
            )
        )
        peak = _step_megabytes(folder, "sample", run.planner.plan().jobs[0].name, run.settings())
    row("A job at n = 2^26, d = 16: peak MB", peak, at_most(peak, 500))

    for label, small, large in (
        ("n = 10 × 2^20 ÷ n = 2^20", (2**20, 4), (10 * 2**20, 4)),
        ("10,000 repetitions ÷ 1000, at n = 2^10", (2**10, 1000), (2**10, 10_000)),
    ):
        timers = (timer(extgrid.integrate, INTEGRANDS["cusp"], 8, n, repetitions=r, rng=0) for n, r in (small, large))
        short, long = interleave(*timers, rounds=5)
        row(f"Time, {label}", long / short, at_most(long / short, 12))
    timers = (
        timer(extgrid.integrate, INTEGRANDS["cusp"], 8, n, repetitions=r, rng=0) for n, r in ((16, 2**17), (2**20, 2))
    )
    row(
        "Time, 2^17 repetitions of 16 points ÷ as many points in two",
        float(np.divide(*interleave(*timers, rounds=5))),
        "",
    )


def merge_memory() -> None:
    header("Grid", "estimates.nc, MB", "Merge: peak MB", "Tables: peak MB", "Whole run, seconds")
    paper = load_study([PAPER]).as_run() | {"figures": {}}
    many = {"methods": ["scrambled-vdc", "stratified", "iid"], "sizes": list(range(1, 16)), "repetitions": 100_000}
    for label, changes in (
        ("The paper's", {}),
        ("10 × its repetitions", {"repetitions": 10_000}),
        ("100 ×, at n ≤ 15", many),
    ):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            _run(folder, paper | changes)
            seconds, results = time.perf_counter() - start, Path(folder, "results", "paper")
            stamp = next(results.glob(".state/*.json"))
            peaks = (_step_megabytes(folder, step, stamp) for step in ("merge", "tables"))
            row(label, (results / "estimates.nc").stat().st_size / 1e6, *peaks, seconds)
