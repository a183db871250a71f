"""Calibrating the cost model by timing a user's code for a moment, so that jobs have the intended length."""

import contextlib
import statistics
from collections import defaultdict
from collections.abc import Sequence

from extgrid.catalogue.methods.user import UserMethod
from extgrid.catalogue.problems import EvaluationCost
from extgrid.catalogue.user_models import Model
from extgrid.catalogue.user_problems import UserProblem
from extgrid.child_process import ChildDiedError, results_of
from extgrid.errors import StudyError
from extgrid.planning import timing
from extgrid.planning.costs import CostModel
from extgrid.settings.study import Study
from extgrid.store.shards import Shard

TIMEOUT = 20  # seconds without a result, after which the timing is given up


def calibrate(costs: CostModel, series: Sequence[Shard]) -> list[str]:
    """Set the costs of the user's functions and samplers that have work to do. Return notes on those not timed."""
    study, request = costs.study, _request(costs, series)
    if not any(request):
        return []
    failures = {}
    with contextlib.suppress(TimeoutError, ChildDiedError):
        for result in results_of(timing.time_user_code, study.as_run(), request, timeout=TIMEOUT):
            if isinstance(result, timing.Failure):
                failures[result.name] = f"{result.name} failed when it was timed, so its cost is a guess:\n{result.how}"
            else:
                _apply(study, result)

    models = [(f.model, d) for name, d in request.functions if isinstance(f := study.problems[name], UserProblem)]
    _fill_in(models)
    untimed = dict.fromkeys(model.name for model, _ in models if not model.costs)
    advice = f"gave no result within {TIMEOUT} s, so its cost is a guess; state it under `seconds`"
    return list(failures.values()) or [f"{name} {advice}" for name in untimed]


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


def _apply(study: Study, result: timing.Result) -> None:
    """A later result for the same function replaces an earlier one, since it comes from more points."""
    match result:
        case StudyError():
            raise result
        case timing.FunctionTime(name, d, cost) if isinstance(f := study.problems[name], UserProblem):
            f.model.costs[d] = cost
        case timing.SamplerTime(path, d, time) if isinstance(method := study.samplers_by_path[path].record, UserMethod):
            method.draw_times[d] = time


def _fill_in(models: list[tuple[Model, int]]) -> None:
    """Where time ran out, take a function to cost what it does with its other parameters, or in other dimensions."""
    timed: dict[tuple[str, int | None], list[EvaluationCost]] = defaultdict(list)
    for model, d in models:
        if d in model.costs:
            timed[model.name, d].append(model.costs[d])
            timed[model.name, None].append(model.costs[d])
    means = {key: EvaluationCost(*map(statistics.fmean, zip(*costs, strict=True))) for key, costs in timed.items()}
    for model, d in models:
        if mean := means.get((model.name, d)) or means.get((model.name, None)):
            model.costs.setdefault(d, mean)
