"""Calibrating the cost model, so that jobs have the intended length.

A user's function is assumed to cost what it did in earlier jobs. If there is no such record, it is timed briefly.
"""

import contextlib
import json
import statistics
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from extgrid.catalogue.methods.user import DrawTime, UserMethod
from extgrid.catalogue.problems import EvaluationCost
from extgrid.catalogue.user_models import Model
from extgrid.catalogue.user_problems import UserProblem
from extgrid.child_process import ChildDiedError, results_of
from extgrid.errors import StudyError
from extgrid.files import write_text
from extgrid.planning import timing
from extgrid.planning.costs import CostModel
from extgrid.settings.study import Study
from extgrid.store.digests import digest, study_digest
from extgrid.store.inventory import Inventory
from extgrid.store.shards import Shard

TIMEOUT = 20  # seconds without a result, after which the timing is given up
# A stored time under BRIEF_SECONDS is mostly overhead, so it is extrapolated by a factor of at most MOST_SCALED.
BRIEF_SECONDS, MOST_SCALED = 0.05, 100


def calibrate(costs: CostModel, inventory: Inventory, series: Sequence[Shard], cache: Path | None) -> list[str]:
    """Set the costs of the user's functions and samplers that have work to do. Return notes on those not timed.

    The file `cache` keeps the last timing, so that the same plan comes out the same twice.
    """
    study, request = costs.study, _request(costs, series)
    for (name, d), evaluations in list(request.functions.items()):
        if cost := _stored_cost(inventory, name, d, evaluations):
            _apply(study, timing.FunctionTime(name, d, cost))
            del request.functions[name, d]
    if not any(request):
        return []

    sizes = {key: sorted(some) for key, some in request.samplers.items()}
    key = digest(study_digest(study), list(request.functions.items()), list(sizes.items()))
    results = (cache and _read_cache(cache, key)) or _time(study, request)
    failures = {result.name: result.how for result in results if isinstance(result, timing.Failure)}
    for result in results:
        _apply(study, result)
    if cache and not failures:
        _write_cache(cache, key, results)

    models = [(f.model, d) for name, d in request.functions if isinstance(f := study.problems[name], UserProblem)]
    _fill_in(models)
    untimed = dict.fromkeys(model.name for model, _ in models if not model.costs)
    failed = [f"{name} failed when it was timed, so its cost is a guess:\n{how}" for name, how in failures.items()]
    advice = (
        f"gave no result within {TIMEOUT} s, so its cost is a guess; give the time of one evaluation under `seconds`"
    )
    return failed or [f"{name} {advice}" for name in untimed]


def _request(costs: CostModel, series: Sequence[Shard]) -> timing.Request:
    request = timing.Request(defaultdict(int), defaultdict(set), {})
    for shard in series:
        (d,) = shard.dimensions
        if shard.sampler.record.is_user_code:
            request.samplers[shard.sampler.path, d].update(shard.sizes)
        for f in (f for f in costs.problems(shard) if isinstance(f, UserProblem)):
            if f.model.stated_seconds is None:
                request.functions[f.name, d] += costs.evaluations(shard)
            if f.has_code_for_integral(d):
                request.integrals[f.family] = f.name, d
    return request


def _stored_cost(inventory: Inventory, name: str, d: int, planned_evaluations: int) -> EvaluationCost | None:
    """Return the mean cost of a function in the valid raw files, if they record enough of it."""
    identity, timed, counts = inventory.study.problems[name].identity, [], []
    for sampler in inventory.study.samplers:
        for stored in inventory.valid_shards(sampler, name, d):
            if stored.metadata.costs:
                timed.append(stored.metadata.costs[stored.place_of(identity)])
                counts.append(len(stored.shard.points) * len(stored.shard.repetitions))
    if not timed:
        return None
    cost = EvaluationCost(*(statistics.fmean(column, counts) for column in zip(*timed, strict=True)))
    is_enough = cost.point * sum(counts) >= BRIEF_SECONDS or planned_evaluations <= MOST_SCALED * sum(counts)
    return cost if is_enough else None


def _time(study: Study, request: timing.Request) -> list[timing.Result]:
    results = []
    with contextlib.suppress(TimeoutError, ChildDiedError):
        for result in results_of(timing.time_user_code, study.as_run(), request, timeout=TIMEOUT):
            results.append(result)
    return results


def _write_cache(file: Path, key: str, results: Sequence[timing.Result]) -> None:
    functions = [result for result in results if isinstance(result, timing.FunctionTime)]
    samplers = [result for result in results if isinstance(result, timing.SamplerTime)]
    with contextlib.suppress(OSError):
        write_text(file, json.dumps({key: [functions, samplers]}))


def _read_cache(file: Path, key: str) -> list[timing.Result]:
    try:
        functions, samplers = json.loads(file.read_bytes())[key]
        return [
            *(timing.FunctionTime(name, d, EvaluationCost(*cost)) for name, d, cost in functions),
            *(timing.SamplerTime(path, d, DrawTime(*time)) for path, d, time in samplers),
        ]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _apply(study: Study, result: timing.Result) -> None:
    """Store a timing in the study's records. It replaces any earlier one, which came from fewer points."""
    match result:
        case StudyError():
            raise result
        case timing.FunctionTime(name, d, cost) if isinstance(f := study.problems[name], UserProblem):
            f.model.costs[d] = cost
        case timing.SamplerTime(path, d, time) if isinstance(method := study.samplers_by_path[path].record, UserMethod):
            method.draw_times[d] = time


def _fill_in(models: list[tuple[Model, int]]) -> None:
    """Give each function that there was no time to measure its mean cost with other parameters or dimensions."""
    timed: dict[tuple[str, int | None], list[EvaluationCost]] = defaultdict(list)
    for model, d in models:
        if d in model.costs:
            timed[model.name, d].append(model.costs[d])
            timed[model.name, None].append(model.costs[d])
    means = {key: EvaluationCost(*map(statistics.fmean, zip(*costs, strict=True))) for key, costs in timed.items()}
    for model, d in models:
        if mean := means.get((model.name, d)) or means.get((model.name, None)):
            model.costs.setdefault(d, mean)
