"""The reasons for repeating earlier sampling, in the words that the plan prints."""

from pathlib import Path
from typing import NamedTuple


class Reason(NamedTuple):
    text: str  # follows "Sampling again because"
    concerns: str  # an integrand, a sampler or a file


def edited(what: str, integrand: str) -> Reason:
    return Reason(f"{what} changed", integrand)


def computed_differently(name: str) -> Reason:
    return Reason("the installed code now gives different results", name)


def damaged(file: Path) -> Reason:
    return Reason("a raw file is damaged or truncated", str(file))


def removed(integrand: str) -> Reason:
    return Reason("raw files were removed", integrand)


def reseeded(old: int, new: int, integrand: str) -> Reason:
    return Reason(f"the seed changed from {old} to {new}", integrand)


def reparametrised(integrand: str) -> Reason:
    return Reason("parameters changed", integrand)


def not_kept(integrand: str) -> Reason:
    return Reason("only the sums of the evaluations were kept", integrand)


def forced(integrand: str) -> Reason:
    return Reason("Snakemake was told to force a rerun", integrand)


# These concern raw files from versions that did not record which code a job loaded.


def unrecorded_imports(name: str) -> Reason:
    return Reason("an earlier extgrid did not record the files that your code loads by a path or a computed name", name)


def same_module_names(name: str) -> Reason:
    return Reason("an earlier extgrid could confuse two of your modules that have the same name", name)


# These concern raw files in format 1.


def unmatched(integrand: str) -> Reason:
    return Reason("code or settings differ from those of format 1 files, in which even comments count", integrand)


def maybe_cached(integrand: str) -> Reason:
    return Reason("raw files in format 1 may have come from a stale `cache=True` in your code", integrand)


def only_zeros(file: Path) -> Reason:
    return Reason("a raw file in format 1 contains only zeros, which in that format may mean damage", str(file))
