"""Timing a user's code briefly, in a process of its own, so that jobs have the intended length."""

import contextlib
import json
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from extgrid.catalogue.methods.user import DrawTime, UserMethod
from extgrid.catalogue.user_integrands import EvaluationCost, Model
from extgrid.catalogue.user_problems import UserProblem
from extgrid.errors import StudyError
from extgrid.planning.splitting import JobMaker
from extgrid.store.shards import Shard

PATIENCE = 20  # seconds without any sign of life, after which the trial is given up


def calibrate(costs: JobMaker, series: Sequence[Shard]) -> list[str]:
    """Set the costs of the user's functions and samplers that have work to do. Return notes on those not timed."""
    points: dict[tuple[str, int], int] = defaultdict(int)
    sizes: dict[tuple[str, int], set[int]] = defaultdict(set)
    for shard in series:
        (d,) = shard.dimensions
        if shard.sampler.record.is_user_code:
            sizes[shard.sampler.path, d].update(shard.sizes)
        for f in costs.problems(shard):
            if isinstance(f, UserProblem) and f.model.stated_seconds is None:
                points[f.name, d] += costs.evaluations(shard)
    problems = costs.study.problems
    worked_on = ((f, shard.dimensions[0]) for shard in series for f in costs.problems(shard))
    own = ((f, d) for f, d in worked_on if isinstance(f, UserProblem))
    integrals = {f.family: (f.name, d) for f, d in own if f.has_code_for_integral(d)}
    if not (points or sizes or integrals):
        return []

    request = {
        "study": costs.study.as_run(),
        "integrals": list(integrals.values()),
        "samplers": [(path, d, sorted(wanted)) for (path, d), wanted in sizes.items()],
        "functions": [(name, d, count) for (name, d), count in points.items()],
    }
    notes = _take(costs, _findings(request))
    timed = [(f.model, d) for name, d in points if isinstance(f := problems[name], UserProblem)]
    return notes + _fill_in(timed, bool(notes))


def _findings(request: dict[str, Any]) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory(prefix="extgrid-") as folder:
        asked, answered = Path(folder, "request.json"), Path(folder, "findings")
        asked.write_text(json.dumps(request), encoding="utf-8")
        answered.touch()
        command = [sys.executable, "-P", "-m", "extgrid.runner.steps", "time_code", str(asked), str(answered)]
        silent: Any = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        with subprocess.Popen(command, **silent) as process:
            try:
                _wait_while_growing(process, answered)
            finally:
                if process.poll() is None:
                    os.kill(process.pid, signal.SIGKILL)
        return [json.loads(line) for line in answered.read_text(encoding="utf-8").split("\n")[:-1]]


def _wait_while_growing(process: subprocess.Popen, file: Path) -> None:
    while process.poll() is None and time.time() - file.stat().st_mtime < PATIENCE:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(0.2)


def _take(costs: JobMaker, findings: list[dict[str, Any]]) -> list[str]:
    """Later findings are better than earlier ones."""
    notes = {}
    for found in findings:
        match found:
            case {"fatal": message}:
                raise StudyError(message)
            case {"failed": name, "how": how}:
                notes[name] = f"{name} failed when it was timed, so its cost is a guess:\n{how}"
            case {"function": name, "d": d, "pace": pace} if isinstance(f := costs.study.problems[name], UserProblem):
                f.model.costs[d] = EvaluationCost(*pace)
            case {"sampler": path, "d": d, "time": draw_time}:
                if isinstance(method := costs.study.samplers_by_path[path].record, UserMethod):
                    method.draw_times[d] = DrawTime(*draw_time)
    return list(notes.values())


def _fill_in(wanted: list[tuple[Model, int]], explained: bool) -> list[str]:
    """Where time ran out, a function is taken to cost what it does with its other parameters, or dimensions."""
    alike: dict[tuple[str, int | None], list[EvaluationCost]] = defaultdict(list)
    for model, d in wanted:
        for key in [(model.name, d), (model.name, None)] if d in model.costs else []:
            alike[key].append(model.costs[d])
    means = {key: EvaluationCost(*map(statistics.fmean, zip(*paces, strict=True))) for key, paces in alike.items()}
    for model, d in wanted:
        if mean := means.get((model.name, d)) or means.get((model.name, None)):
            model.costs.setdefault(d, mean)
    untimed = dict.fromkeys(model.name for model, _ in wanted if not model.costs)
    advice = f"gave no result within {PATIENCE} s, so its cost is a guess; state it under `seconds`"
    return [] if explained else [f"{name} {advice}" for name in untimed]
