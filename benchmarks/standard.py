"""The adaptive method beside Sobol' points, vegas, QMCPy and a sparse grid, on the field's standard integrals."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import extgrid
from benchmarks.peers import peer
from benchmarks.standard_problems import Integral, collection
from benchmarks.timing import header, row
from extgrid.arguments import Floats
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature import driver
from extgrid.quadrature.averages import averages
from extgrid.quadrature.evaluation import Evaluator
from extgrid.sampling import BASELINES

N = 2**16
SEEDS, OTHER_SEEDS = 20, 8  # estimates of each integral: ours, and those of each other random method
MANY_DIMENSIONS = 100  # Beyond these, half as many estimates are made, since one of QMCPy's takes several seconds.
ROUNDING = 2.0**-53  # A relative error counts as at least this.
PEERS = {"vegas": ("`vegas`", OTHER_SEEDS), "qmcpy": ("QMCPy", OTHER_SEEDS), "chaospy": ("Sparse grid", 1)}


def table(rows: Sequence[int] | None = None) -> None:
    """Print the relative RMSE of each method at N evaluations, with the least in bold. `rows` picks some integrals."""
    with contextlib.ExitStack() as stack:
        peers = {package: ask for package in PEERS if (ask := stack.enter_context(peer(package)))}
        methods = ["`integrate_adaptive`", "Eight Sobol' replicates", *(PEERS[package][0] for package in peers)]
        header("Integral", "d", *methods, "Coverage", "Warnings", "µs outside f, per evaluation")
        for number in range(len(collection())) if rows is None else rows:
            integral = collection()[number]
            ours, covered, warned = _adaptive(integral)
            theirs = [_of_peer(ask, package, number) for package, ask in peers.items()]
            errors = [_relative_rmse(estimates, integral) for estimates in (ours, _sobol(integral), *theirs)]
            cells = [f"**{_short(error)}**" if error == np.nanmin(errors) else _short(error) for error in errors]
            row(
                integral.name, integral.d, *cells, f"{covered:.0%}", f"{warned:.0%}", f"{_time_outside_f(integral):.1f}"
            )


def _adaptive(integral: Integral) -> tuple[Floats, float, float]:
    """Return the estimates, the coverage, and the share with a warning. One fit serves all."""
    f = Evaluator(integral.f, integral.d, **integral.domain)
    result = driver.plan(f, N).estimates(f, repetition_keys(0, 0, _affordable(SEEDS, integral)))
    estimates = f.volume * result.mean
    covers = np.abs(estimates - integral.exact) <= f.volume * result.half_width()
    return estimates, float(covers.mean()), float(np.mean(result.warning > 0))


def _sobol(integral: Integral) -> Floats:
    f = Evaluator(integral.f, integral.d, **integral.domain)
    runs = averages(
        f, BASELINES["owen-sobol"](f.d), [N // 8], repetition_keys(1, 0, 8 * _affordable(OTHER_SEEDS, integral))
    )
    return f.volume * runs.reshape(-1, 8).mean(axis=1)


def _of_peer(ask: Callable[..., Any], package: str, number: int) -> Floats:
    imports = "from benchmarks import standard_peers, standard_problems"
    call = f"standard_peers.with_{package}(standard_problems.collection()[{number}], {N}, seed)"
    seeds = _affordable(PEERS[package][1], collection()[number])
    return np.array(ask(imports, f"[{call} for seed in range({seeds})]"))


def _affordable(seeds: int, integral: Integral) -> int:
    return seeds if integral.d <= MANY_DIMENSIONS else math.ceil(seeds / 2)


def _time_outside_f(integral: Integral) -> float:
    """Return the microseconds of processor time for each evaluation in one whole call. Its kernels must be compiled."""
    inside = 0.0

    def timed(x: Floats) -> np.ndarray:
        nonlocal inside
        start = time.process_time()
        values = integral.f(x)
        inside += time.process_time() - start
        return values

    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=extgrid.IntegrationWarning):
        result = extgrid.integrate_adaptive(timed, integral.d, N, **integral.domain, rng=0)
    return (time.process_time() - start - inside) / result.evaluations * 1e6


def _relative_rmse(estimates: Floats, integral: Integral) -> float:
    return float(np.hypot(np.sqrt(np.mean((estimates / integral.exact - 1) ** 2)), ROUNDING))


def _short(error: float) -> str:
    return f"{error:.2g}" if 0.01 <= error < 100 else f"{error:.1e}".replace("e-0", "e-").replace("e+0", "e")
