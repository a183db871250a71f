"""Integrals that papers on high-dimensional integration test with, each with its exact value.

No value comes from sampling: each is a formula, a Gauss rule, or a recursion over the steps of a random walk. The
credits say where a problem is known from. Genz's families are in problems.py, and `genz` gives them this form.

Nothing of extgrid is imported, so that a peer in another environment can use them too.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

Floats = NDArray[np.float64]
Limits = Sequence[tuple[float, float]]


class Integral(NamedTuple):
    """The integral of f within `bounds`, or its expectation under `distributions`."""

    name: str
    d: int
    f: Callable[[Floats], np.ndarray]
    exact: float
    bounds: Limits | None = None
    distributions: Any = None
    is_path: bool = False  # Whether the inputs are the steps of a Brownian motion, in order.

    @property
    def domain(self) -> dict[str, Any]:
        """The keyword argument that gives either integrator the domain."""
        return {"bounds": self.bounds} if self.distributions is None else {"distributions": self.distributions}


@functools.cache
def collection() -> list[Integral]:
    """Return the integrals of the benchmark's table."""
    from benchmarks import problems  # Only this function needs the folder above to be on the path.

    smooth = [problems.oscillatory, problems.product_peak, problems.corner_peak, problems.gaussian]
    return [
        *(ishigami(), otl_circuit(), borehole(), wing_weight()),
        *(genz(family, d) for family in (*smooth, problems.continuous, problems.discontinuous) for d in (6, 10)),
        *(keister(9), keister(25), keister_unbounded(9), orthant(10)),
        *(asian(16), asian(64), asian(256), asian(64, digital=True), barrier(50), mortgage()),
        *(peaks(4), peaks(8), peaks(16), peaks(8, (1 / 3, 2 / 3)), peaks(4, (0.23, 0.39, 0.74))),
        *(evidence(5), evidence(10, normal_prior=True), banana(8)),
        *(cuba_ridge(), cuba_lattice(), cuba_corner(), feynman_wheel()),
    ]


def genz(family: Callable[[int, np.random.Generator], Any], d: int, draw: int = 0) -> Integral:
    """One member of a family of problems.py (Genz 1984)."""
    f = family(d, np.random.default_rng([d, draw]))
    return Integral(f"Genz {family.__name__.replace('_', ' ')}", d, f, f.exact, [(0, 1)] * d)


# Gaussian integrals


def keister(d: int) -> Integral:
    """The integral of cos |x| exp(−|x|²) (Keister 1996), as an expectation over standard normals."""

    def f(z: Floats) -> Floats:
        return math.pi ** (d / 2) * np.cos(np.sqrt(_squared_length(z) / 2))

    # The powers of |z| in the cosine's series have the moments of χ², which add up to Kummer's function.
    exact = math.pi ** (d / 2) * float(special.hyp1f1(d / 2, 1 / 2, -1 / 4))
    return Integral("Keister", d, f, exact, distributions=stats.norm())


def keister_unbounded(d: int) -> Integral:
    """The same integral over all of space, with the Gaussian weight left inside f."""

    def f(x: Floats) -> Floats:
        squared = _squared_length(x)
        return np.exp(-squared) * np.cos(np.sqrt(squared))

    return Integral("Keister, infinite limits", d, f, keister(d).exact, [(-math.inf, math.inf)] * d)


def orthant(d: int) -> Integral:
    """The probability that d normals with correlations of 1/2 are all positive (Genz and Bretz 2009).

    They are the differences of d independent normals from one more, which is the least of all once in d + 1 times.
    """
    law = stats.multivariate_normal(cov=np.where(np.eye(d), 1, 0.5))
    return Integral("Orthant", d, lambda x: x.min(axis=1) > 0, 1 / (d + 1), distributions=law)


# Finance


class Market(NamedTuple):
    """A stock under Black and Scholes's model, which is observed on `dates` evenly spaced dates."""

    dates: int
    volatility: float
    years: float
    rate: float = 0.1
    spot: float = 100.0

    @property
    def discount(self) -> float:
        return math.exp(-self.rate * self.years)

    @property
    def drift(self) -> float:
        """The mean of one step of the price's logarithm."""
        return (self.rate - self.volatility**2 / 2) * self.years / self.dates

    @property
    def deviation(self) -> float:
        """The standard deviation of that step."""
        return self.volatility * math.sqrt(self.years / self.dates)

    def prices(self, z: Floats) -> Floats:
        return self.spot * np.exp((self.drift + self.deviation * z).cumsum(axis=1))

    def last_step(self, prices: Floats, strike: float, digital: bool = False) -> Floats:
        """Return the mean payoff of a call on these prices after one more step, by Black's formula."""
        margin = (np.log(prices / strike) + self.drift) / self.deviation
        forward = prices * math.exp(self.drift + self.deviation**2 / 2)
        exercised = special.ndtr(margin)
        return exercised if digital else forward * special.ndtr(margin + self.deviation) - strike * exercised

    def transition(self, starts: Floats, nodes: Floats, weights: Floats | float) -> Floats:
        """Return the matrix (start, node) that averages a function on a rule's nodes over one step from each start."""
        return weights * stats.norm.pdf(nodes - starts[:, None], self.drift, self.deviation)


def asian(d: int, digital: bool = False, strike: float = 100.0) -> Integral:
    """A call on the mean of d prices (Kemna and Vorst 1990), in the market of Liu and Owen (2023)."""
    market = Market(d, volatility=0.4, years=1)

    def f(z: Floats) -> Floats:
        excess = market.prices(z).mean(axis=1) - strike
        return market.discount * (excess > 0 if digital else excess.clip(min=0))

    # By Horner's rule, the sum of the prices over the spot is R₁ (1 + R₂ (1 + …)) for the returns R. So from the inside
    # out, its logarithm y takes a normal step from log(1 + eʸ). The trapezoid rule is exact to rounding here.
    spacing = market.deviation / 2
    logs = np.arange(-9 * market.deviation, math.log(d) + 10 * market.volatility, spacing)
    starts = np.append(0, np.log1p(np.exp(logs)))  # The innermost return has nothing added to it.
    step, payoffs = (
        market.transition(starts, logs, spacing),
        market.last_step(market.spot / d * np.exp(starts), strike, digital),
    )
    for _ in range(d - 1):
        payoffs = step @ payoffs[1:]
    name = "Digital Asian call" if digital else "Asian call"
    return Integral(name, d, f, market.discount * payoffs[0], distributions=stats.norm(), is_path=True)


def barrier(d: int, level: float = 95.0, strike: float = 100.0) -> Integral:
    """A call that is void once a price is below a `level` under the strike (Broadie, Glasserman and Kou 1997)."""
    market = Market(d, volatility=0.3, years=0.2)

    def f(z: Floats) -> Floats:
        prices = market.prices(z)
        return market.discount * np.where(prices.min(axis=1) > level, (prices[:, -1] - strike).clip(min=0), 0)

    # The value of the living option is carried back from date to date, on a rule for the logarithms above the barrier.
    reach = 11 * market.deviation * math.sqrt(d)
    logs, weights = _gauss_rule(math.log(level), math.log(market.spot) + reach, 60 * math.isqrt(d) + 60)
    starts = np.append(math.log(market.spot), logs)
    step, payoffs = market.transition(starts, logs, weights), market.last_step(np.exp(starts), strike)
    for _ in range(d - 1):
        payoffs = step @ payoffs[1:]
    return Integral("Barrier call", d, f, market.discount * payoffs[0], distributions=stats.norm(), is_path=True)


def mortgage(d: int = 360) -> Integral:
    """The value of d monthly payments that may be prepaid: Caflisch, Morokoff and Owen's (1997) nearly linear case."""
    first_rate, deviation = 0.007, 0.02
    debts = [sum((1 + first_rate) ** -k for k in range(left)) for left in range(d, 0, -1)]

    def value(rates: Floats, debt: float, later: Floats | float) -> Floats:
        """A month's value for each mortgage that is still running, from the value of the next month."""
        prepaid = 0.01 - 0.005 * np.arctan(10 * rates + 0.5)
        return prepaid * debt + (1 - prepaid) * (1 + later / (1 + rates))

    def f(z: Floats) -> Floats:
        rates, later = first_rate * np.exp((deviation * z.T - deviation**2 / 2).cumsum(axis=0)), 0.0
        for month in reversed(range(d)):
            later = value(rates[month], debts[month], later)
        return later / (1 + first_rate)

    # The same recursion holds for the expected values, as functions of the rate's logarithm on a grid.
    half = math.ceil(20 * math.sqrt(d))
    logs, expected = deviation / 2 * np.arange(-half, half + 1), 0.0
    step = deviation / 2 * stats.norm.pdf(logs - logs[:, None], -(deviation**2) / 2, deviation)
    for debt in reversed(debts):
        expected = step @ value(first_rate * np.exp(logs), debt, expected)
    return Integral("Mortgages", d, f, expected[half] / (1 + first_rate), distributions=stats.norm(), is_path=True)


# Engineering models, whose mean under uniform inputs is wanted


def ishigami() -> Integral:
    """Ishigami and Homma (1990). Only the squared sine has a mean."""

    def model(a: Floats, b: Floats, c: Floats) -> Floats:
        return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)

    return _mean_of("Ishigami", model, [(-math.pi, math.pi)] * 3, 7 / 2)


def otl_circuit() -> Integral:
    """The midpoint voltage of an output-transformerless circuit (Ben-Ari and Steinberg 2007)."""

    def voltage(
        base_1: Floats, base_2: Floats, feedback: Floats, coll_1: Floats, coll_2: Floats, gain: Floats
    ) -> Floats:
        bias, share = 12 * base_2 / (base_1 + base_2), feedback / (gain * (coll_2 + 9) + feedback)
        return (1 - share) * (bias + 0.74 + 0.74 * feedback / coll_1) + share * 11.35

    limits = [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]
    rules = [_gauss_rule(*side, count) for side, count in zip(limits, (13, 10, 5, 13, 6, 22), strict=True)]
    return _mean_of("OTL circuit", voltage, limits, _product_mean(voltage, rules))


def borehole() -> Integral:
    """The flow of water through a borehole between two aquifers (Morris, Mitchell and Ylvisaker 1993)."""

    def flow(*inputs: Floats) -> Floats:
        radius, influence, upper, upper_head, lower, lower_head, length, conductivity = inputs
        resistance = np.log(influence / radius) * (1 / upper + 1 / lower) + 2 * length / (radius**2 * conductivity)
        return 2 * math.pi * (upper_head - lower_head) / resistance

    limits = [(0.05, 0.15), (100, 50_000), (63_070, 115_600), (990, 1110), (63.1, 116), (700, 820), (1120, 1680)]
    limits.append((9855, 12_045))
    rules = [_gauss_rule(*side, count) for side, count in zip(limits, (9, 1, 7, 1, 10, 1, 9, 5), strict=True)]
    logs, weights = _gauss_rule(*np.log(limits[1]), 16)  # The flow is smooth in the logarithm of the second input.
    rules[1] = np.exp(logs), weights * np.exp(logs)
    return _mean_of("Borehole", flow, limits, _product_mean(flow, rules))


def wing_weight() -> Integral:
    """The weight of a light aircraft's wing (Forrester, Sóbester and Keane 2008)."""

    def weight(*inputs: Floats) -> Floats:
        area, fuel, aspect, sweep, pressure, taper, thickness, load_factor, gross, paint = inputs
        cosine = np.cos(sweep * math.pi / 180)
        shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
        loads = fuel**0.0035 * pressure**0.006 * (load_factor * gross) ** 0.49
        return 0.036 * area**0.758 * shape * loads + area * paint

    limits = [(150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1), (0.08, 0.18), (2.5, 6), (1700, 2500)]
    limits.append((0.025, 0.08))
    # Without paint the weight is a product, so its mean follows from its means along the axes through one point.
    centre = np.mean(limits, axis=1)
    bare = np.append(centre[:-1], 0)
    along_axes = [
        _product_mean(lambda x, axis=axis: weight(*bare[:axis], x, *bare[axis + 1 :]), [_gauss_rule(*side, 24)])
        for axis, side in enumerate(limits[:-1])
    ]
    mean = weight(*bare) * np.prod(along_axes / weight(*bare)) + centre[0] * centre[-1]
    return _mean_of("Wing weight", weight, limits, mean)


def _mean_of(name: str, model: Callable[..., Floats], limits: Limits, mean: float) -> Integral:
    volume = math.prod(high - low for low, high in limits)
    return Integral(name, len(limits), lambda x: model(*x.T) / volume, float(mean), limits)


# Peaks, and the evidence of Bayesian models


def peaks(d: int, centres: Sequence[float] = (1 / 2,), width: float = 0.1) -> Integral:
    """Narrow Gaussians on the cube's diagonal. Lepage (1978) has one, or two at 1/3 and 2/3; vegas's tutorial three."""

    def f(x: Floats) -> Floats:
        bells = [np.exp(-_squared_length(x - centre) / width**2) for centre in centres]
        return np.mean(bells, axis=0) / (width * math.sqrt(math.pi)) ** d

    inside = [(math.erf(centre / width) + math.erf((1 - centre) / width)) / 2 for centre in centres]
    name = "One peak" if len(centres) == 1 else f"{len(centres)} peaks"
    return Integral(name, d, f, float(np.mean(np.power(inside, d))), [(0, 1)] * d)


def evidence(d: int, normal_prior: bool = False) -> Integral:
    """The prior mean of a normal likelihood with correlations of 0.95, after the example of dynesty (Speagle 2020)."""
    likelihood = stats.multivariate_normal(np.linspace(-1, 2, d), np.where(np.eye(d), 1, 0.95))
    if not normal_prior:  # The prior's box holds all but 1e-14 of the likelihood.
        return Integral("Evidence, flat prior", d, likelihood.pdf, 20.0**-d, distributions=stats.uniform(-10, 20))
    exact = stats.multivariate_normal.pdf(likelihood.mean, cov=likelihood.cov + 5**2 * np.eye(d))
    return Integral("Evidence, normal prior", d, likelihood.pdf, float(exact), distributions=stats.norm(0, 5))


def banana(d: int, bend: float = 0.03) -> Integral:
    """A normal density that is bent along a parabola (Haario, Saksman and Tamminen 1999), within a box."""

    def ridge(first: Floats) -> Floats:
        return bend * (100 - first**2)

    def f(x: Floats) -> Floats:
        squared = (x[:, 0] / 10) ** 2 + (x[:, 1] - ridge(x[:, 0])) ** 2 + _squared_length(x[:, 2:])
        return np.exp(-squared / 2) / (10 * math.tau ** (d / 2))

    first, weights = _gauss_rule(-40, 40, 400)
    across = special.ndtr(10 - ridge(first)) - special.ndtr(-50 - ridge(first))
    exact = weights @ (stats.norm.pdf(first, scale=10) * across) * (1 - 2 * special.ndtr(-5)) ** (d - 2)
    return Integral("Banana", d, f, float(exact), [(-40, 40), (-50, 10), *[(-5, 5)] * (d - 2)])


# Physics


def cuba_ridge() -> Integral:
    """The second integrand of the Cuba library's demonstration (Hahn 2005), which peaks along an edge."""

    def f(x: Floats) -> Floats:
        return np.exp(x[:, 2]) * np.cos(x[:, 1]) / (0.003 + x[:, :2].sum(axis=1) ** 2)

    width, (y, weights) = math.sqrt(0.003), _gauss_rule(0, 1, 100)
    over_x = np.arctan2(width, width**2 + y * (y + 1)) / width
    return Integral("Cuba's ridge", 3, f, (math.e - 1) * float(weights @ (over_x * np.cos(y))), [(0, 1)] * 3)


def cuba_lattice() -> Integral:
    """Its third: a Green's function of the cubic lattice, whose series counts the walks that return to their start."""

    def returns(pairs: int) -> int:
        return math.comb(2 * pairs, pairs) * sum(
            math.comb(pairs, k) ** 2 * math.comb(2 * k, k) for k in range(pairs + 1)
        )

    exact = math.fsum(returns(pairs) / 7.5 ** (2 * pairs) for pairs in range(90)) / 3.75
    return Integral("Cuba's lattice", 3, lambda x: 1 / (3.75 - np.cos(math.pi * x).sum(axis=1)), exact, [(0, 1)] * 3)


def cuba_corner(gap: float = 1e-10) -> Integral:
    """Its sixth, which is nearly singular at a corner. The value is Li₃(1 / (1 + gap)), to first order in the gap."""
    exact = float(special.zeta(3) - gap * math.pi**2 / 6)
    return Integral("Cuba's corner", 3, lambda x: 1 / (gap + (1 - x.prod(axis=1))), exact, [(0, 1)] * 3)


def feynman_wheel() -> Integral:
    """The period of the wheel with three spokes (Broadhurst and Kreimer 1995). Its variance is infinite."""
    edges = list(itertools.combinations(range(4), 2))  # The wheel is the complete graph on four vertices.
    # Three edges span it unless they form a triangle. Kirchhoff's polynomial multiplies the edges outside each tree.
    trees = [tree for tree in itertools.combinations(edges, 3) if len(set().union(*tree)) == 4]
    # The last edge has the parameter 1, and so is left out.
    monomials = [[k for k, edge in enumerate(edges[:-1]) if edge not in tree] for tree in trees]

    def f(x: Floats) -> Floats:
        return sum(x[:, monomial].prod(axis=1) for monomial in monomials) ** -2.0

    return Integral("Feynman wheel", 5, f, 6 * float(special.zeta(3)), [(0, math.inf)] * 5)


def _squared_length(x: Floats) -> Floats:
    return np.einsum("pa,pa->p", x, x)


def _gauss_rule(low: float, high: float, count: int) -> tuple[Floats, Floats]:
    """Return the nodes and the weights of Gauss and Legendre's rule for an interval."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (low + high) / 2 + (high - low) / 2 * nodes, (high - low) / 2 * weights


def _product_mean(model: Callable[..., Floats], rules: Sequence[tuple[Floats, Floats]]) -> float:
    """Return the mean of a model under the product of one rule for each of its arguments."""
    values = model(*np.ix_(*(nodes for nodes, _ in rules)))
    for _, weights in reversed(rules):
        values = np.average(values, axis=-1, weights=weights)
    return float(values)
