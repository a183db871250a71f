"""Sequences, which map the index of a point to a position in [0, 1]."""

from extgrid.sequences.base import Fractions, Method, Request, Strata
from extgrid.sequences.kronecker import kronecker
from extgrid.sequences.lattice import lattice, midpoint, stratified
from extgrid.sequences.van_der_corput import scrambled_vdc, vdc

__all__ = ["MAX_BASE", "METHODS", "Fractions", "Method", "Request", "Strata"]

MAX_BASE = 2**32

METHODS = {
    "lattice": Method(lattice),
    "midpoint": Method(midpoint),
    "vdc": Method(vdc, extensible=True, has_base=True),
    "kronecker": Method(kronecker, extensible=True),
    "stratified": Method(stratified, random=True),
    "scrambled-vdc": Method(scrambled_vdc, random=True, extensible=True, has_base=True),
}
