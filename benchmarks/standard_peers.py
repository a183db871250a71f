"""The peers' estimates of the standard integrals. Each function runs in the environment of the package that it imports.

No peer is told more than the domain, except that QMCPy is told when the inputs are the steps of a path.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from benchmarks.standard_problems import Floats, Integral

# The numbers of nodes at each level of chaospy's nested rules.
RULE_SIZES = {"patterson": [2 ** (level + 1) - 1 for level in range(9)], "genz_keister_24": [1, 3, 9, 19, 43]}


class Standardised(NamedTuple):
    """An integral as the mean of g, over independent inputs that are standard normal or else uniform on (0, 1)."""

    g: Callable[[Floats], Floats]
    is_normal: bool

    def on_cube(self, u: Floats) -> Floats:
        return self.g(special.ndtri(u) if self.is_normal else u)


def with_vegas(integral: Integral, n: int, seed: int) -> float:
    """Ten rounds train it on half of the points and are discarded, which keeps the result unbiased."""
    import gvar
    import vegas

    gvar.ranseed(seed + 1)
    f, integrator = vegas.lbatchintegrand(_standardised(integral).on_cube), vegas.Integrator([[0, 1]] * integral.d)
    integrator(f, nitn=10, neval=n // 20)
    return float(integrator(f, nitn=1, neval=n // 2, adapt=False).mean)


def with_qmcpy(integral: Integral, n: int, seed: int) -> float:
    """One net of n points, from which its stopping rule would also bound the error. Paths are built by PCA."""
    import qmcpy

    net, problem = qmcpy.DigitalNetB2(integral.d, seed=seed), _standardised(integral)
    if not integral.is_path:
        return float(problem.on_cube(net(n)).mean())
    paths = qmcpy.BrownianMotion(net, t_final=integral.d, decomp_type="PCA")(n)  # Each step has a variance of 1.
    return float(problem.g(np.diff(paths, axis=1, prepend=0)).mean())


def with_chaospy(integral: Integral, n: int, seed: int) -> float:
    """Smolyak's grid of the highest level that has at most n nodes. It is not random."""
    problem = _standardised(integral)
    nodes, weights = _sparse_grid(integral.d, problem.is_normal, n)
    return math.fsum(weights * problem.g(nodes.T))


@functools.cache
def _sparse_grid(d: int, is_normal: bool, n: int) -> tuple[Floats, Floats]:
    import chaospy

    rule, law = ("genz_keister_24", chaospy.Normal(0, 1)) if is_normal else ("patterson", chaospy.Uniform(0, 1))
    # The coefficient of tᵏ counts the nodes that are new at level k: on one axis, and in its d-th power on all.
    new_nodes = np.polynomial.Polynomial(np.diff(RULE_SIZES[rule], prepend=0))
    counts = functools.reduce(lambda power, _: (power * new_nodes).cutdeg(new_nodes.degree()), range(d), 1).coef
    level = int((counts.cumsum() <= n).sum()) - 1
    return chaospy.generate_quadrature(level, chaospy.Iid(law, d), rule=rule, sparse=True, growth=True)


def _standardised(integral: Integral) -> Standardised:
    law, f = integral.distributions, lambda x: 1.0 * integral.f(x)
    if hasattr(law, "cov"):
        variances, directions = np.linalg.eigh(law.cov)
        components = (directions * np.sqrt(variances)).T[::-1]
        return Standardised(lambda z: f(law.mean + z @ components), True)
    if law is not None and law.dist.name == "norm":
        return Standardised(lambda z: f(law.mean() + law.std() * z), True)
    if law is not None:
        return Standardised(lambda u: f(law.ppf(u)), False)
    low, high = np.transpose(integral.bounds)
    if np.isinf(low).all():  # All of space gets a normal weight, as in QMCPy's `Lebesgue`.
        return Standardised(lambda z: f(z) / stats.norm.pdf(z).prod(axis=1), True)
    if np.isinf(high).all():
        return Standardised(lambda u: f(low + u / (1 - u)) / (1 - u).prod(axis=1) ** 2, False)
    return Standardised(lambda u: f(low + (high - low) * u) * (high - low).prod(), False)
