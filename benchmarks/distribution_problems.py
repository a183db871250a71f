"""Every distribution of scipy.stats, with SciPy's example parameters: its mean, and both tails at about 1e-6."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import extgrid

N, TAIL = 2**11, 1e-6
INTERVALS = 3  # An estimate is right within so many times half its 95 % interval. An honest one rarely fails that.
RIGHT, WARNED, SLOW, RAISED, WRONG = "Right", "Warned", "Too slow", "Raised an error", "Wrong without a warning"
OUTCOMES = [RIGHT, WARNED, SLOW, RAISED, WRONG]  # from best to worst, so that a slow integral cannot hide a wrong one
INTEGRATORS = {"integrate_adaptive": (extgrid.integrate_adaptive, N), "integrate": (extgrid.integrate, N // 8)}

# SciPy finds many means by quadrature, and many upper tails as 1 − cdf. The truths are no better than this.
MEAN_ERROR, TAIL_ERROR = 1.5e-8, 1e-15

Laws = dict[str, Callable[[], tuple[Any, Any]]]  # each makes a law, and the law that its truths are taken from


class Question(NamedTuple):
    name: str
    f: Callable[[np.ndarray], np.ndarray]
    truth: float
    error: float  # of the truth


def classical(examples: list) -> Laws:
    return {f"{name}{_shown(shapes)}": partial(_freeze, name, shapes) for name, shapes in examples}


def converted(examples: list) -> Laws:
    """The same laws through `make_distribution`."""
    return {f"make_distribution({name}){_shown(shapes)}": partial(_convert, name, shapes) for name, shapes in examples}


def others() -> Laws:
    """The newer classes and their transformations, and the laws that are made from data."""
    normal, uniform = stats.Normal(mu=1, sigma=2), stats.Uniform(a=1, b=3)
    makers = {
        "Normal": stats.Normal,
        "Uniform": lambda: uniform,
        "Logistic": lambda: stats.Logistic(),
        "Binomial": lambda: stats.Binomial(n=100, p=0.3),
        "Mixture": lambda: stats.Mixture([normal, stats.Normal(mu=9, sigma=1)], weights=[0.7, 0.3]),
        "truncate": lambda: stats.truncate(normal, lb=0),
        "shifted and scaled": lambda: 1 - 2 * normal,
        "exp": lambda: stats.exp(stats.Normal()),
        "log": lambda: stats.log(uniform),
        "abs": lambda: stats.abs(normal),
        "square": lambda: normal**2,
        "reciprocal": lambda: 1 / uniform,
        "order_statistic": lambda: stats.order_statistic(normal, r=2, n=5),
        "rv_histogram": lambda: stats.rv_histogram(([1, 3, 0, 2], [0, 1, 2, 3, 4])),
        "rv_discrete(values)": lambda: stats.rv_discrete(values=([-1.5, 0, 2, 7], [1e-6, 0.3, 0.7 - 2e-6, 1e-6])),
    }
    return {name: lambda make=make: (make(), make()) for name, make in makers.items()}


def kinds() -> dict[str, Laws]:
    return {
        "rv_continuous": classical(distcont),
        "rv_discrete": classical(distdiscrete),
        "make_distribution, continuous": converted(distcont),
        "make_distribution, discrete": converted(distdiscrete),
        "Other": others(),
    }


def questions(law: Any) -> list[Question]:
    """The truths are SciPy's own mean, cdf and sf."""
    ppf, isf, sf = (law.ppf, law.isf, law.sf) if hasattr(law, "ppf") else (law.icdf, law.iccdf, law.ccdf)
    with warnings.catch_warnings(action="ignore"):
        low, high, mean = float(ppf(TAIL)), float(isf(TAIL)), float(law.mean())
        if not sf(high) > 0:  # the greatest value of a discrete law is more probable than the tail
            high -= 1
        tails = [
            Question("lower tail", lambda x: x[:, 0] <= low, float(law.cdf(low)), TAIL_ERROR),
            Question("upper tail", lambda x: x[:, 0] > high, _upper_tail(law, sf, high), TAIL_ERROR),
        ]
    if not np.isfinite(mean):
        return tails
    return [Question("mean", lambda x: x[:, 0], mean, MEAN_ERROR * max(abs(mean), 1)), *tails]


def outcome(integrator: str, law: Any, question: Question, seed: int) -> str:
    integrate, n = INTEGRATORS[integrator]
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = integrate(question.f, 1, n, distributions=law, rng=seed)
    if any(warning.category is extgrid.IntegrationWarning for warning in caught):
        return WARNED
    allowed = INTERVALS * (result.interval[1] - result.interval[0]) / 2 + question.error
    return RIGHT if abs(result.estimate - question.truth) <= allowed else WRONG


def _upper_tail(law: Any, sf: Callable[[float], float], start: float) -> float:
    """The sf of Wallenius's law is 1 − cdf, from masses with ten good digits. Their sum is the better truth."""
    greatest = law.support()[1]
    if isinstance(getattr(law, "dist", None), stats.rv_discrete) and np.isfinite(greatest):
        return float(law.pmf(np.arange(start + 1, greatest + 1)).sum())
    return float(sf(start))


def _freeze(name: str, shapes: tuple) -> tuple[Any, Any]:
    law = getattr(stats, name)(*shapes)
    return law, law


def _convert(name: str, shapes: tuple) -> tuple[Any, Any]:
    family = getattr(stats, name)
    names = family.shapes.replace(",", " ").split() if family.shapes else []
    return stats.make_distribution(family)(**dict(zip(names, shapes, strict=True))), family(*shapes)


def _shown(shapes: tuple) -> str:
    return f"({', '.join(f'{shape:.3g}' if np.isscalar(shape) else str(shape) for shape in shapes)})"
