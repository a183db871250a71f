"""Test integrands on the unit cube, with their exact integrals and variances."""

from extgrid.quadrature.integrands import balls, genz, paper, standard
from extgrid.quadrature.integrands.base import Integrand

__all__ = ["INTEGRANDS", "Integrand"]

INTEGRANDS = paper.INTEGRANDS | balls.INTEGRANDS | genz.INTEGRANDS | standard.INTEGRANDS
