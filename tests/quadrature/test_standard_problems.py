"""The exact values of the benchmarks' standard integrals, in dimensions where sampling can check them."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import extgrid

problems = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "standard_problems.py")))

CALLS = [
    *[(name,) for name in ("ishigami", "otl_circuit", "borehole", "wing_weight", "cuba_ridge", "cuba_lattice")],
    *[("keister", 4), ("keister_unbounded", 2), ("orthant", 3), ("banana", 2), ("peaks", 2, (0.1, 0.6))],
    *[("asian", 1), ("asian", 5), ("asian", 3, True), ("barrier", 4), ("mortgage", 12)],
    *[("evidence", 2), ("evidence", 2, True)],
]


@pytest.mark.parametrize("call", CALLS, ids=str)
def test_sobol_points_agree_with_the_exact_value(call):
    """Student's t on seven degrees of freedom passes 6 once in 1800 times."""
    integral = getattr(problems, call[0])(*call[1:])
    result = extgrid.integrate(integral.f, integral.d, 2**14, method="owen-sobol", **integral.domain, rng=1)
    assert abs(result.estimate - integral.exact) < 6 * result.standard_error < 0.1 * abs(integral.exact)
