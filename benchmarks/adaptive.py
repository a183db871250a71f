"""The adaptive method beside scrambled Sobol' points and the vegas package, at equal evaluations."""

import math

import numpy as np
from scipy import stats

import extgrid
from benchmarks.peers import peer
from benchmarks.timing import at_least, at_most, header, interleave, row, timer
from extgrid.arguments import Floats
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.adaptive import adaptive_estimates
from extgrid.quadrature.averages import averages
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.integrands import INTEGRANDS, Integrand
from extgrid.sampling import make_sampler

N, KEYS, VEGAS_SEEDS = 2**16, repetition_keys(0, 0, 1000), 200
JUMPS = ["discontinuous", "ball", "weighted-ball"]
TARGETS = {2: 100, 3: 4, 4: 1.5}


def _in_turned_cube(x: Floats) -> Floats:
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((x.shape[1],) * 2))[0]
    return (np.abs((x - 0.5) @ turn) < 0.24).all(axis=1)


OTHER_SHAPES = {
    "turned cube": Integrand(_in_turned_cube, lambda d: 0.48**d),
    "simplex": Integrand(lambda x: x.sum(axis=1) < 0.9, lambda d: 0.9**d / math.factorial(d)),
    "normal tail": Integrand(
        lambda x: stats.norm.ppf(x).sum(axis=1) > 2.5 * x.shape[1] ** 0.5, lambda d: stats.norm.sf(2.5)
    ),
    "genz-discontinuous": INTEGRANDS["genz-discontinuous"],
}

# The best of eight settings that were tried on the ball: adaptive stratification alone, since importance sampling
# along the axes does harm here. Two rounds train it and are discarded, which keeps the result unbiased.
VEGAS = """
import gvar, vegas

def estimate(name, d, n, seed):
    def ball(x):
        return ((x - np.array([0.47, 0.52, 0.44, 0.55])[:d]) ** 2).sum(axis=1) < 0.37**2

    f = {
        "discontinuous": lambda x: x.sum(axis=1) > d / 2,
        "ball": ball,
        "weighted-ball": lambda x: ball(x) * (1 + x.sum(axis=1)),
    }[name]
    batch = vegas.lbatchintegrand(lambda x: 1.0 * f(x))
    gvar.ranseed(seed + 1)
    integrator = vegas.Integrator([[0, 1]] * d, neval=n // 4, alpha=0)
    integrator(batch, nitn=2)
    return integrator(batch, nitn=2, adapt=False).mean
"""


def _mse(f: Integrand, d: int, n: int, method: str) -> float:
    estimates = averages(Evaluator(f, d), make_sampler(n, d, "hilbert", method, None), [n], KEYS)
    return float(np.mean((estimates - f.integral(d)) ** 2))


def _adaptive(f: Integrand, d: int, n: int) -> tuple[float, float, float]:
    """The MSE, the share of intervals that cover, and the median standard error over the true one."""
    means, errors, freedom = adaptive_estimates(Evaluator(f, d), n, KEYS)
    misses = np.abs(means - f.integral(d))
    mse, covered = float(np.mean(misses**2)), float(np.mean(misses <= stats.t.ppf(0.975, freedom) * errors))
    return mse, covered, float(np.median(errors)) / mse**0.5


def all_parts() -> None:
    gains()
    print()
    no_gain()


def gains() -> None:
    with peer("vegas") as ask:
        header(
            "d", "Integrand", "Sobol' MSE ÷ ours", "vegas MSE ÷ ours", "Intervals that cover", "Standard error ÷ true"
        )
        for d, target in TARGETS.items():
            ratios = []
            for name, f in ({name: INTEGRANDS[name] for name in JUMPS} | OTHER_SHAPES).items():
                mse, covered, honesty = _adaptive(f, d, N)
                sobol, vegas = _mse(f, d, N, "sobol") / mse, math.nan
                if ask and name in JUMPS:
                    estimates = np.array(
                        ask(VEGAS, f"[estimate({name!r}, {d}, {N}, seed) for seed in range({VEGAS_SEEDS})]")
                    )
                    vegas = float(np.mean((estimates - f.integral(d)) ** 2)) / mse
                row(d, name, _plain(sobol), _plain(vegas), f"{covered:.1%}", f"{honesty:.2f}")
                ratios.append((sobol, vegas))
                if len(ratios) == len(JUMPS):
                    sobol, vegas = np.exp(np.log(ratios).mean(axis=0))
                    row(
                        d,
                        "**geometric mean of these**",
                        f"**{_plain(sobol)}** ({at_least(sobol, target)})",
                        _plain(vegas),
                        "",
                        "",
                    )


def no_gain() -> None:
    sizes, names = (2, 16, 256, 1024, 2**14), ("smooth", "genz-oscillatory", "genz-gaussian")
    header("d", "Smooth f: worst MSE ÷ `stratified`", "Target", "Own time, µs an evaluation", "Target")
    for d in (1, 2, 3, 4, 5, 8, 16):
        worst = max(
            _adaptive(INTEGRANDS[name], d, n)[0] / _mse(INTEGRANDS[name], d, n, "stratified")
            for name in names
            for n in sizes
        )
        f = INTEGRANDS["ball"]
        whole, own = interleave(
            timer(extgrid.integrate_adaptive, f, d, N, rng=0), timer(f, extgrid.sample(N, d, rng=0))
        )
        row(d, worst, at_most(worst, 3), (whole - own) / N * 1e6, at_most((whole - own) / N * 1e6, 1))


def _plain(ratio: float) -> str:
    return "" if math.isnan(ratio) else f"{float(f'{ratio:.2g}'):g}"
