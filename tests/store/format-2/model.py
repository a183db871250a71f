from pathlib import Path

import numpy as np
from helper import SCALE


def payoff(x, power):
    with Path(__file__).with_name("calls.txt").open("a") as calls:
        print(len(x), file=calls)
    return SCALE * x[:, 0] ** power + float(Path("shift.txt").read_text())


def moments(x):
    return x[:, 0], x[:, 1] ** 2


def rule(n, d, rng):
    return (np.arange(n)[:, None] * 5 ** np.arange(d) % n / n + rng.random(d)) % 1
