"""The arithmetic that the paper's rates share."""

import math
from collections.abc import Sequence


def exponent_of(n: int, base: int) -> int | None:
    """Return the k for which n = base^k, if there is one."""
    k = round(math.log(n, base))
    return k if base**k == n else None


def all_powers(sizes: Sequence[int], base: int) -> bool:
    return all(exponent_of(n, base) is not None for n in sizes)


def stratified_exponent(d: float, jumps: bool) -> float:
    """Return the power of n in the variance with one random point in each of n strata (Theorem 4.3)."""
    return -1 - (1 if jumps else 2) / d
