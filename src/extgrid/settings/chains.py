"""The check that a study's measure, methods and problems are either all for chains, or none of them."""

from collections.abc import Sequence
from typing import Any

from extgrid.catalogue.measures import Measure
from extgrid.catalogue.methods import CHAIN_METHODS
from extgrid.catalogue.samplers import SamplerName
from extgrid.settings.integrands import IntegrandEntry
from extgrid.settings.models import ModelEntry


def check_without_chains(measure: Measure[Any], samplers: Sequence[SamplerName], models: Sequence[ModelEntry]) -> None:
    if models:
        raise ValueError(f"models: they need `measure: chains`, but the measure is {measure.name}")
    for sampler in samplers:
        if sampler.record.runs_chains:
            raise ValueError(
                f"methods: {sampler.method} runs chains, so it needs `measure: chains` and `models`. "
                "For points in the cube, use a method such as scrambled-vdc, or iid for Monte Carlo"
            )


def check_with_chains(
    samplers: Sequence[SamplerName],
    integrands: Sequence[IntegrandEntry],
    models: Sequence[ModelEntry],
    *,
    names_methods: bool,
) -> None:
    """Raise ValueError unless everything in a study is for chains. `names_methods` is false for default methods."""
    if integrands:
        raise ValueError("integrands: `measure: chains` takes `models` instead of integrands, such as linear-gaussian")
    for sampler in samplers:
        if not sampler.record.runs_chains:
            reason = f"{sampler.method} cannot run chains" if names_methods else "missing"
            raise ValueError(
                f"methods: {reason}. With `measure: chains`, write `methods: [{', '.join(CHAIN_METHODS)}]`"
            )
    built_in: dict[str, ModelEntry] = {}
    for entry in models:
        if entry.function is None and built_in.setdefault(entry.name, entry) != entry:
            raise ValueError(f"models: {entry.name} is listed twice; list it once, with a list for each parameter")
