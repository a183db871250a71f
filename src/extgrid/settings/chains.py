"""Checks that a study is of chains throughout, or not at all, and that its methods can run its models."""

from typing import TYPE_CHECKING

from extgrid.catalogue.chains.base import Chain
from extgrid.catalogue.methods import CHAIN_METHODS
from extgrid.catalogue.methods.chains import most_sorted
from extgrid.settings.models import ModelEntry

if TYPE_CHECKING:
    from extgrid.settings.study import Study


def check_chains(study: "Study") -> None:
    """The measure, the methods and what they are measured on must agree."""
    of_chains = study.measured.runs_chains
    misfit = next((sampler.method for sampler in study.samplers if sampler.record.runs_chains != of_chains), None)
    if study.models and not of_chains:
        raise ValueError(f"models: they need `measure: chains`, but the measure is {study.measure}")
    if misfit and not of_chains:
        raise ValueError(
            f"methods: {misfit} runs chains, so it needs `measure: chains` and `models`. "
            "For points in the cube, take a method such as scrambled-vdc, or iid for Monte Carlo"
        )
    if study.integrands and of_chains:
        raise ValueError("integrands: `measure: chains` takes `models` in their place, such as linear-gaussian")
    if misfit:
        fault = f"{misfit} cannot run chains" if "methods" in study.model_fields_set else "missing"
        raise ValueError(f"methods: {fault}. With `measure: chains`, write `methods: [{', '.join(CHAIN_METHODS)}]`")
    built_in: dict[str, ModelEntry] = {}
    for entry in study.models:
        if entry.function is None and built_in.setdefault(entry.name, entry) != entry:
            raise ValueError(f"models: {entry.name} is listed twice; list it once, with a list for each parameter")


def check_models(study: "Study") -> None:
    """Find the faults that show without running the user's code."""
    for model in study.problems.values():
        if isinstance(model, Chain):
            for d in study.dimensions_of(model):
                try:
                    model.check(d)
                    _check_sorting(study, model.sorted_width(d))
                except ValueError as error:
                    raise ValueError(f"models: {model.name}, in dimension {d}: {error}") from None


def _check_sorting(study: "Study", width: int | None) -> None:
    for sampler in study.samplers:
        if width and width > (most := most_sorted(sampler) or width):
            raise ValueError(
                f"it is sorted by {width} coordinates, and the {sampler.curve} curve takes at most {most}; "
                "lower the dimension, or leave out that curve"
            )
