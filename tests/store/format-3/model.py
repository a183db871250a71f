import numpy as np


def flow(radius, length):
    return np.where(radius < 0.1, np.nan, radius**2 / length)


def cheap(x, a):
    return a * x[:, 0] * x[:, -1]
