"""Slow, literal versions of the curves, in Python integers and fractions."""

import itertools
import math
from fractions import Fraction

from hilbertcurve.hilbertcurve import HilbertCurve


def digits_of(number, base, count):
    return [number // base**k % base for k in reversed(range(count))]


def number_of(digits, base):
    return sum(digit * base**k for k, digit in enumerate(reversed(digits)))


def hilbert(index, d, order):
    """Butz (1971), with his symbols, on lists of bits."""

    def xor(a, b):
        return [p ^ q for p, q in zip(a, b, strict=True)]

    def shift_right(bits, by):
        return [bits[(k - by) % d] for k in range(d)]

    bits = digits_of(index, 2, order * d)
    omega, shifts, alphas = [0] * d, 0, []
    for rho in (bits[k : k + d] for k in range(0, len(bits), d)):
        principal = max((k for k in range(d) if rho[k] != rho[-1]), default=d - 1)
        sigma = xor(rho, [0, *rho[:-1]])
        tau = [*sigma[:-1], 1 - sigma[-1]]
        tau[principal] ^= sum(tau) % 2
        alphas.append(xor(omega, shift_right(sigma, shifts)))
        omega = xor(omega, shift_right(tau, shifts))
        shifts += principal
    return [number_of([alpha[axis] for alpha in alphas], 2) for axis in range(d)]


def skilling(index, d, order):
    return HilbertCurve(order, d).point_from_distance(index)


def lebesgue(index, d, order):
    bits = digits_of(index, 2, order * d)
    return [number_of(bits[axis::d], 2) for axis in range(d)]


def peano(index, d, order):
    trits = digits_of(index, 3, order * d)
    mirrored = [2 - trit if (sum(trits[:k]) - sum(trits[k % d : k : d])) % 2 else trit for k, trit in enumerate(trits)]
    return [number_of(mirrored[axis::d], 3) for axis in range(d)]


DECODERS = {"hilbert": hilbert, "hilbert-skilling": skilling, "lebesgue": lebesgue, "peano": peano}
BASES = {"hilbert": 2, "hilbert-skilling": 2, "lebesgue": 2, "peano": 3}


def sierpinski(x, d, bisections):
    """The vertex at which the curve enters the simplex that holds position x, on explicit vertices."""
    number = min(math.floor(x * math.factorial(d)), math.factorial(d) - 1)
    x = x * math.factorial(d) - number
    unused, axes = list(range(d)), []
    for k in reversed(range(d)):
        axes.append(unused.pop(number // math.factorial(k) % (k + 1)))
    simplex = [tuple(Fraction(axis in axes[:k]) for axis in range(d)) for k in range(d + 1)]
    entry, leave = (simplex[d], simplex[0]) if number % 2 else (simplex[0], simplex[d])
    for g in itertools.islice(itertools.cycle(range(d)), bisections):
        y = tuple((a + b) / 2 for a, b in zip(simplex[0], simplex[d], strict=True))
        near = [simplex[0], y, *simplex[1:d]]
        far = [simplex[d], y, *simplex[1 : g + 1], *simplex[d - 1 : g : -1]]
        first, second = (far, near) if entry == simplex[d] or leave == simplex[0] else (near, far)
        passage = next((vertex for vertex in simplex[1:d] if vertex not in (entry, leave)), y)
        simplex, entry, leave, x = (first, entry, passage, 2 * x) if 2 * x < 1 else (second, passage, leave, 2 * x - 1)
    return entry


def point(name, x, d):
    """The curve at an exact position, to about 2^-60."""
    if name == "sierpinski":
        return [float(coordinate) for coordinate in sierpinski(Fraction(x), d, 62 * d)]
    base, order = BASES[name], 60 if BASES[name] == 2 else 38
    index = min(math.floor(Fraction(x) * base ** (order * d)), base ** (order * d) - 1)
    return [cell / base**order for cell in DECODERS[name](index, d, order)]
