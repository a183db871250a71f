"""Discontinuity surfaces: where f has a jump or kink in one box, g's step there, and sampling near it.

In the box's own coordinates t, a surface is a height h along one axis, as a function of the other coordinates.
It is a root of a quadric. Whatever h is, shifting that axis by h, modulo 1, keeps a point uniform, so a poor surface
costs accuracy and never causes bias.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from extgrid.arguments import Floats
from extgrid.curves.base import BLOCK
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.averages import batches
from extgrid.quadrature.table import Table
from extgrid.sampling.sobol import fill_owen_sobol

FACE_LOCATION_ERROR = 2.0**-16  # Down to this fraction of a side, the density near a singular face is 1 / distance.


def monomials(offsets: Floats) -> tuple[Floats, np.ndarray]:
    """Return the monomials up to degree two of the last axis, and which of them have that degree."""
    d = offsets.shape[-1]
    z = np.concatenate([offsets, np.ones((*offsets.shape[:-1], 1))], axis=-1)
    rows, columns = np.triu_indices(d + 1)
    return z[..., rows] * z[..., columns], columns < d


def symmetric(coefficients: Floats) -> Floats:
    """Turn rows of coefficients of the monomials into the matrices of quadratic forms in z."""
    size = math.isqrt(2 * coefficients.shape[1])
    half = np.zeros((len(coefficients), size, size))
    half[:, *np.triu_indices(size)] = coefficients / 2
    return half + half.transpose(0, 2, 1)


@dataclass
class Surfaces(Table):
    """`quadric` and `step_form` are quadratic forms (surface, d + 1, d + 1) in z = (t − origin, 1)."""

    axis: Integers
    origin: Floats  # (surface, axis)
    quadric: Floats  # The surface is where this rises through zero along the axis.
    step_form: Floats  # What is added to g above the surface.
    jump: Floats  # The size of that step on the surface itself, which is zero for a kink.
    location_error: Floats  # How far along the axis the true surface may lie from this one, as a fraction of the side.

    @classmethod
    def on_faces(cls, d: int, axis: Integers) -> Self:
        """Return surfaces without steps, which only draw points toward both faces across an axis."""
        count = len(axis)
        quadric, step_form = np.zeros((2, count, d + 1, d + 1))
        quadric[np.arange(count), axis, d] = quadric[np.arange(count), d, axis] = 1
        return cls(axis, np.zeros((count, d)), quadric, step_form, np.zeros(count), np.full(count, FACE_LOCATION_ERROR))

    @property
    def stretch(self) -> Floats:
        """The λ of `concentrate`, which puts points at a distance of e sinh(λ u), for a location error e and |u| < 1.

        That reaches half a side. Far points then weigh about λ, and near ones 2 λ e.
        """
        return np.arcsinh(0.5 / self.location_error)

    def step(self, surface: Integers, t: Floats) -> tuple[Floats, Floats]:
        """Return the step at each point t[i] of `surface[i]`'s box, and how far above the surface that point is."""
        height, constant, linear, square = self._lines(surface, t)
        along = t[np.arange(len(t)), self.axis[surface]]
        return np.where(along > height, constant + along * (linear + along * square), 0), along - height

    def at_nodes(self, nodes: Floats) -> Floats:
        """The same (2, surface, node), for one set of points in every box."""
        both = self.step(np.repeat(np.arange(len(self)), len(nodes)), np.tile(nodes, (len(self), 1)))
        return np.reshape(both, (2, len(self), len(nodes)))

    def concentrate(self, surface: Integers, t: Floats) -> tuple[Floats, Floats]:
        """Move uniform points toward their surfaces, and return them with the weights that make up for it.

        At a distance s their density goes as 1 / √(e² + s²), which loses little if the location error e is misjudged.
        """
        own_axis = np.arange(len(t)), self.axis[surface]
        stretch, location_error = self.stretch[surface], self.location_error[surface]
        distance, moved = location_error * np.sinh(stretch * (2 * t[own_axis] - 1)), t.copy()
        moved[own_axis] = (np.clip(self._lines(surface, t)[0], 0, 1) + distance) % 1
        return moved, 2 * stretch * np.sqrt(location_error**2 + distance**2)

    def mean_steps(self, key: int, lines: Integers) -> Floats:
        """Return two independent unbiased estimates (surface, 2) of each step's mean, without calling f.

        A step is integrated exactly along its axis, on its number of `lines`, through scrambled Sobol' points.
        """
        d, keys = self.origin.shape[1], repetition_keys(key, 0, 2 * len(self))
        means = np.empty(len(keys))
        for count in np.unique(lines).tolist():
            alike = np.flatnonzero(np.repeat(lines, 2) == count)
            for some in batches(len(alike), count, BLOCK // d):
                runs, t = alike[some], np.empty((len(alike[some]), count, d))
                fill_owen_sobol(t, keys[runs], 0)
                height, constant, linear, square = self._lines(np.repeat(runs // 2, count), t.reshape(-1, d))
                h = np.clip(height, 0, 1)
                integrals = (1 - h) * (constant + linear * (1 + h) / 2 + square * (1 + h + h * h) / 3)
                means[runs] = integrals.reshape(len(runs), count).mean(axis=1)
        return means.reshape(-1, 2)

    def _lines(self, surface: Integers, t: Floats) -> Floats:
        return _lines(self.axis, self.origin, self.quadric, self.step_form, surface, t)


@kernel
def _lines(
    axes: Integers, origins: Floats, quadrics: Floats, step_forms: Floats, surfaces: Integers, t: Floats
) -> Floats:
    """For the line along the axis through each point: the surface's height, and the step's three coefficients."""
    d = t.shape[1]
    out, z = np.empty((4, len(t))), np.ones(d + 1)
    for i in range(len(t)):
        surface = surfaces[i]
        axis = axes[surface]
        for j in range(d):
            z[j] = (t[i, j] if j != axis else 0.0) - origins[surface, j]
        c, half_b, a = _on_line(quadrics, surface, axis, z)
        discriminant = half_b * half_b - a * c
        divisor = half_b + math.sqrt(discriminant) if discriminant >= 0 else 0.0
        # With no rising root, the whole line is on one side.
        out[0, i] = -c / divisor if divisor != 0 else -math.copysign(2.0, c)
        c, half_b, a = _on_line(step_forms, surface, axis, z)
        out[1, i], out[2, i], out[3, i] = c, 2 * half_b, a
    return out


@inline
def _on_line(forms: Floats, surface: int, axis: int, z: Floats) -> tuple[float, float, float]:
    """Return c, b/2 and a, where the form is a s² + b s + c at a distance s from z along the axis."""
    c = half_b = 0.0
    for j in range(len(z)):
        row = forms[surface, j, j] * z[j]
        for k in range(j):
            row += 2 * forms[surface, j, k] * z[k]
        c += row * z[j]
        half_b += forms[surface, axis, j] * z[j]
    return c, half_b, forms[surface, axis, axis]
