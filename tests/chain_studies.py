"""A user's models, and small studies of them."""

from extgrid.settings.study import Study

MODELS = '''\
import numpy as np
from scipy.special import ndtri
from scipy.stats import norm


def noise(d, steps=6, offset=0.0, seen=1.5):
    """Independent normal states, each seen through normal noise, by a filter that ignores what is seen."""
    return {
        "start": ndtri,
        "move": lambda t, x, u: ndtri(u),
        "log_weight": lambda t, previous, x: offset - ((seen - x) ** 2).sum(axis=1) / 2 - d * np.log(2 * np.pi) / 2,
        "value": lambda x: x[:, 0],
        "steps": steps,
        "uniforms": d,
    }


def evidence(d, steps=6, offset=0.0, seen=1.5):
    return steps * (offset + d * norm.logpdf(seen, scale=2**0.5))


class Queue:
    """Waiting times at one server, from their stationary law."""

    steps, uniforms = 5, 2

    def __init__(self, d, load=0.5):
        self.load = load

    def start(self, u):
        return np.maximum(np.log(self.load / u[:, :1]), 0) * self.load / (1 - self.load)

    def move(self, t, waits, u):
        return np.maximum(waits - self.load * np.log(u[:, :1]) + np.log(u[:, 1:]), 0)
'''
NOISE = {"function": "chains.py:noise", "exact": "chains.py:evidence"}
QUEUE = {"function": "chains.py:Queue", "parameters": {"load": 0.5}, "estimate": "mean", "exact": "load^2/(1-load)"}
GRID = {"measure": "chains", "methods": ["sqmc", "mc"], "dimensions": 2, "sizes": [8, 50], "repetitions": 3}


def settings_in(folder, source=MODELS, **changes):
    (folder / "chains.py").write_text(source)
    return GRID | {"folder": str(folder)} | changes


def study_in(folder, source=MODELS, **changes):
    return Study.model_validate(settings_in(folder, source, **changes))


def short(name, **parameters):
    """A built-in model with few steps."""
    return {"name": name, "parameters": {"steps": 4} | parameters}
