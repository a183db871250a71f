"""The reasons for sampling again what was sampled before."""

from pathlib import Path
from typing import NamedTuple


class Cause(NamedTuple):
    reason: str  # to follow "because"
    touches: str  # an integrand, a sampler or a file


def edited(what: str, integrand: str) -> Cause:
    return Cause(f"{what} changed", integrand)


def computed_differently(name: str) -> Cause:
    return Cause("the installed code now computes other numbers", name)


def damaged(file: Path) -> Cause:
    return Cause("a raw file is damaged or cut short", str(file))


def removed(integrand: str) -> Cause:
    return Cause("raw files were removed", integrand)


def reseeded(old: int, new: int, integrand: str) -> Cause:
    return Cause(f"the seed changed from {old} to {new}", integrand)


def reparametrised(integrand: str) -> Cause:
    return Cause("parameters changed", integrand)


def forced(integrand: str) -> Cause:
    return Cause("Snakemake was told to force it", integrand)


# Of files in format 1


def unmatched(integrand: str) -> Cause:
    return Cause("code or settings differ from those of format 1 files, in which even comments count", integrand)


def maybe_cached(integrand: str) -> Cause:
    return Cause("raw files in format 1 may have come from a stale `cache=True` in your code", integrand)


def only_zeros(file: Path) -> Cause:
    return Cause("a raw file in format 1 holds only zeros, which that format cannot tell from damage", str(file))
