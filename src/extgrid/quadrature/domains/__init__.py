"""Domains of integration, each as a map from the unit cube.

`base` has the interface, `boxes` the domains between constant bounds, and `dependent` those between functions.
`distributions` makes domains of SciPy's distributions, with the help of `quantiles`, `discrete` and `closed_forms`.
`joint` adds the Dirichlet and the t, from `logit_beta`. These import part of SciPy, and so are not imported here.
"""

from extgrid.quadrature.domains.base import NEAREST, Domain, Truncation, off_the_faces
from extgrid.quadrature.domains.boxes import Box, Cube, Unbounded, bounded_by
from extgrid.quadrature.domains.dependent import Bounds, limited_by

__all__ = [
    "NEAREST",
    "Bounds",
    "Box",
    "Cube",
    "Domain",
    "Truncation",
    "Unbounded",
    "bounded_by",
    "limited_by",
    "off_the_faces",
]
