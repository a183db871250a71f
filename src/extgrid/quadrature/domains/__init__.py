"""What is integrated over, as a map from the unit cube.

`base` has the interface, and `boxes` the domains between limits. `distributions` makes domains of SciPy's
distributions, with the help of `quantiles` and `discrete`. It imports part of SciPy, and so is not imported here.
"""

from extgrid.quadrature.domains.base import NEAREST, Domain, Truncation, off_the_faces
from extgrid.quadrature.domains.boxes import Box, Cube, Unbounded, bounded_by

__all__ = ["NEAREST", "Box", "Cube", "Domain", "Truncation", "Unbounded", "bounded_by", "off_the_faces"]
