"""The measures that a study can name."""

from typing import Any

from extgrid.catalogue.measures.base import Measure
from extgrid.catalogue.measures.chains import Chains
from extgrid.catalogue.measures.discrepancy import Discrepancy
from extgrid.catalogue.measures.error import Error
from extgrid.catalogue.registry import Registry

__all__ = ["MEASURES", "Measure"]

MEASURES: Registry[Measure[Any]] = Registry(Error(), Discrepancy(), Chains())
