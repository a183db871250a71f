"""The checks that kept evaluations, statistics and the handling of failures fit the rest of a study."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from extgrid.catalogue.measures import Measure
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.settings.integrands import IntegrandEntry
from extgrid.settings.simulators import STOP

# The axes and variables that every dataset of evaluations may have, beside the inputs and outputs
RESERVED_NAMES = ("sampler", "design", "repetition", "point", "failed")
MAX_NAME_BYTES = 255  # of a NetCDF variable
MAX_SENSITIVITY_INPUTS = 256  # At this limit, the d + 2 designs store half a megabyte for each point.
_JOINT_DISTRIBUTION = re.compile(r"\b(multivariate_\w+|dirichlet)\b")


def check_simulator(entry: IntegrandEntry, measure: Measure[Any], samplers: Sequence[SamplerName]) -> None:
    """Raise ValueError if an entry uses a key that its distributions, the measure or a method does not support."""
    uses = {
        "statistics": entry.statistics is not None,
        "keep_evaluations": entry.keep_evaluations,
        "retries": entry.retries > 0,
        "on_failure": entry.on_failure != STOP,
    }
    key = next((key for key, is_used in uses.items() if is_used), None)
    if key is None:
        return
    place = f"integrands: {entry.name}"
    if not measure.integrates or measure.runs_chains:
        raise ValueError(f"{place}: `{key}` needs `measure: error`, but the measure is {measure.name}")
    for sampler in samplers:
        if sampler.record.needs_integrand:
            raise ValueError(
                f"{place}: `{key}` cannot be used with the method {sampler.method}, whose points depend on the "
                "function. Remove the key, or use a method such as owen-sobol"
            )
    joint = _JOINT_DISTRIBUTION.search(str(entry.distributions))
    if joint and entry.statistics and entry.statistics.sensitivity:
        raise ValueError(
            f"{place}: Sobol' indices need independent inputs, and {joint[0]} is a joint distribution. "
            "Remove `sensitivity`, or give one distribution for each axis"
        )


def check_kept_evaluations(f: Problem, d: int) -> None:
    """Raise ValueError if a function's evaluations are to be kept, but would mislead or could not be stored."""
    if not (isinstance(f, UserIntegrand) and f.model.keeps_evaluations and f.column == 0):
        return
    if f.model.region.bounds is not None:
        _, weights = f.model.region.domain(d, f.model.parameters).place(np.full((1, d), 0.5))
        if weights is not None:
            raise ValueError(
                "`keep_evaluations` and `statistics` need points of equal weight, which infinite `bounds` do not "
                "give. Use `distributions` or `inputs` instead"
            )
    if f.designs(d) > 1 and d > MAX_SENSITIVITY_INPUTS:
        raise ValueError(
            f"Sobol' indices are limited to {MAX_SENSITIVITY_INPUTS} inputs, since the kept evaluations grow as the "
            "square of their number. Remove `sensitivity`, or fix some inputs"
        )
    _check_names(f.input_names(d), f.output_names)


def _check_names(inputs: Sequence[str], outputs: Sequence[str]) -> None:
    for name in [*inputs, *outputs]:
        if name in RESERVED_NAMES:
            raise ValueError(
                f"the names {', '.join(RESERVED_NAMES)} are reserved in the kept evaluations, so rename {name!r}"
            )
        if len(name.encode()) > MAX_NAME_BYTES or not unicodedata.is_normalized("NFC", name):
            raise ValueError(
                f"a NetCDF file of kept evaluations cannot store the name {name!r}; choose a shorter or simpler one"
            )
    if shared := [name for name in outputs if name in inputs]:
        raise ValueError(
            f"the kept evaluations would have both an input and an output called {shared[0]!r}; "
            "give the output another name under `outputs`"
        )
