from pathlib import Path

from helper import SCALE

HERE = Path(__file__).parent
SHIFT = float((HERE / "shift.txt").read_text())


def payoff(x):
    with (HERE / "calls.txt").open("a") as calls:
        print(len(x), file=calls)
    return SCALE * x.prod(axis=1) + SHIFT


def boundary(low, high):
    return low[:, 0] > 0.5
