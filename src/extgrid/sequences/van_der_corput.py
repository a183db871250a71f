"""The van der Corput sequence, plain and with Owen's nested uniform scrambling.

Scrambling needs no stored permutations. Take i < b^k and a digit a > 0. Point i + a b^k shares its first k
digits with point i, has a different digit k + 1, and has fresh random digits from there on. So a point is
reached from point 0 in one step for each nonzero digit of its number, from the lowest up. The kernels take the
low digits' steps once, for a table of the first points, and the high digits' steps for a whole table at a time.
"""

from typing import Any

import numpy as np

from extgrid import kernels
from extgrid.arguments import MAX_POINTS, Words
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import GOLDEN, Use, below, counter, mix, u64, word
from extgrid.sequences.base import Fractions, Request, Strata


def vdc(request: Request) -> Fractions:
    """Return the digits of the point's number, mirrored in the radix point."""
    powers = _powers(request.base, request.stop)
    mirrored = np.empty(request.stop - request.start, np.uint64)
    _mirror(request.start, np.array(powers, np.uint64), mirrored)
    return Fractions(mirrored, powers[-1])


def scrambled_vdc(request: Request) -> Strata:
    """Return the same, with every digit permuted at random by a permutation that depends on the digits before it."""
    powers = _powers(request.base, MAX_POINTS)  # beyond these digits no two points share a permutation
    numbers = np.empty((len(request.keys), request.stop - request.start), np.uint64)
    if request.base == 2:
        _scramble_bits(request.keys, request.start, numbers)
    else:
        _scramble_digits(request.keys, request.start, np.array(powers, np.uint64), numbers)
    return Strata(numbers, powers[-1], request.keys, request.start)


def _powers(base: int, limit: int) -> list[int]:
    """Return the powers of `base`, from 1 up to the first that reaches `limit`; at least two of them."""
    powers = [1, base]
    while powers[-1] < limit:
        powers.append(powers[-1] * base)
    return powers


@kernel
def _mirror(start: int, powers: Words, out: Words) -> None:
    """Mirroring is additive over digits, so a table for the low digits serves each run of the high ones."""
    stop, low_digits = start + len(out), 0
    while low_digits + 1 < len(powers) and powers[low_digits + 1] <= u64(min(len(out) // 8, 1024)):
        low_digits += 1
    size = int(np.int64(powers[low_digits]))
    table = np.empty(size, np.uint64)
    for i in range(size):
        table[i] = _mirrored(i, powers)
    for first in range(start - start % size, stop, size):
        low, high = max(first, start), min(first + size, stop)
        source, target, shift = table[low - first :], out[low - start :], _mirrored(first, powers)
        for i in range(high - low):
            target[i] = source[i] + shift


@inline
def _mirrored(number: int, powers: Words) -> np.uint64:
    rest, mirrored, place = u64(number), u64(0), len(powers) - 2
    while rest:
        rest, digit = divmod(rest, powers[1])
        mirrored += digit * powers[place]
        place -= 1
    return mirrored


@kernel
def _scramble_bits(keys: Words, start: int, out: Words) -> None:
    stop, size, low_bits = start + out.shape[1], 2, 1
    while size < min(out.shape[1], 2**14):
        size, low_bits = 2 * size, low_bits + 1
    table, spare, other = np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size, np.uint32)
    fresh = np.empty(size // 2, np.uint64)
    halves = fresh.view(np.uint32)  # one random word serves two points

    for r in range(len(keys)):
        key = word(keys[r], Use.SCRAMBLE.value)
        _fresh_words(key, 0, fresh)
        table[0] = halves[0]
        for k in range(low_bits):
            _step_bit(table[: 1 << k], halves[1 << k :], k, table[1 << k :])

        for first in range(start - start % size, stop, size):
            run = table
            for k in range(low_bits, 32):
                if first >> k & 1:
                    _fresh_words(key, first % (2 << k) // 2, fresh)
                    _step_bit(run, halves, k, spare)
                    run, spare, other = spare, other, spare
            low, high = max(first, start), min(first + size, stop)
            source, target = run[low - first :], out[r, low - start :]
            for i in range(high - low):
                target[i] = source[i]


@inline
def _fresh_words(key: np.uint64, first: int, out: Words) -> None:
    z = counter(key, first)
    for i in range(len(out)):
        out[i] = mix(z)
        z += GOLDEN


@inline
def _step_bit(positions: np.ndarray, fresh: np.ndarray, k: int, out: np.ndarray) -> None:
    """Keep the first k of 32 bits, flip the next, and take the rest from `fresh`."""
    flip = np.uint32(1 << (31 - k))
    rest = np.uint32(flip - 1)
    for i in range(len(positions)):
        out[i] = ((positions[i] ^ flip) & ~rest) | (fresh[i] & rest)


@kernel
def _scramble_digits(keys: Words, start: int, powers: Words, out: Words) -> None:
    stop, base, low_digits = start + out.shape[1], np.int64(powers[1]), 0
    while powers[low_digits + 1] <= u64(max(out.shape[1] // 2, 1)):
        low_digits += 1
    size = np.int64(powers[low_digits])
    table = np.empty(size, np.uint64)

    for r in range(len(keys)):
        key = word(keys[r], Use.SCRAMBLE.value)
        table[0] = below(word(key, 0), powers[-1])
        for k in range(low_digits):
            span = np.int64(powers[k])
            for a in range(1, base):
                _step_digit(table[:span], key, 0, k, a, powers, table[a * span :])

        for first in range(start - start % size, stop, size):
            low, high = max(first, start), min(first + size, stop)
            run, target = table[low - first : high - first], out[r, low - start : high - start]
            if first == 0:
                for i in range(len(run)):
                    target[i] = run[i]
            k, rest = low_digits, first // size
            while rest:
                if rest % base:
                    _step_digit(run, key, low % np.int64(powers[k]), k, rest % base, powers, target)
                    run = target
                k, rest = k + 1, rest // base


@inline
def _step_digit(positions: Words, key: np.uint64, first: Any, k: int, a: Any, powers: Words, out: Words) -> None:
    """Move the positions of points `first`, `first` + 1, … on to those of the points a b^k later."""
    base, span, tail = powers[1], powers[k], powers[len(powers) - 2 - k]
    unit = tail * base  # what one in digit k is worth
    per_unit, per_tail = ~u64(0) // unit, ~u64(0) // tail
    # Point j owns two random words: number 2j for its fresh digits, and 2j + 1 for its swap.
    z, earlier_digit = counter(key, u64(2) * (u64(first) + u64(a) * span)), u64(2) * span * GOLDEN
    for i in range(len(positions)):
        # Digits 1, 2, … take the b − 1 values that digit 0 left, by a Fisher–Yates shuffle. Its swaps are
        # traced backwards from the one place that is wanted, so nothing is stored.
        swap, place = z + GOLDEN, u64(a)
        if place + u64(1) < base:
            place += below(mix(swap), base - place)
        for earlier in range(a - 1, 0, -1):
            swap -= earlier_digit
            place = u64(earlier) if place == u64(earlier) + below(mix(swap), base - u64(earlier)) else place
        # Add `place` to digit k + 1, modulo the base, and draw the digits after it afresh.
        position, move = positions[i], place * tail
        wraps = _remainder(position, unit, per_unit) >= unit - move
        kept = position - _remainder(position, tail, per_tail) + move - (unit if wraps else u64(0))
        out[i] = kept + below(mix(z), tail)
        z += u64(2) * GOLDEN


@inline
def _remainder(number: np.uint64, divisor: np.uint64, reciprocal: np.uint64) -> np.uint64:
    """Divide by multiplying. With reciprocal = (2^64 − 1) // divisor, the quotient is at most one short."""
    rest = number - kernels.intrinsics.high_product(number, reciprocal) * divisor
    return min(rest, rest - divisor)
