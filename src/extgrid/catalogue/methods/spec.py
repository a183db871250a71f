"""What a study chooses for one sampler: a method's name, a curve and a base."""

from typing import NamedTuple

from extgrid.curves import CURVES


class SamplerSpec(NamedTuple):
    """A method's name with a curve and a base. It is passed to the method's record, which serves all of those."""

    curve: str  # empty for a method that uses none
    method: str
    base: int | None = None  # None for the curve's base

    @property
    def method_label(self) -> str:
        return self.method if self.base is None else f"{self.method}-base{self.base}"

    @property
    def label(self) -> str:
        return f"{self.curve}/{self.method_label}" if self.curve else self.method

    @property
    def radix(self) -> int:
        """The base in which positions along the curve are written."""
        return self.base or CURVES[self.curve].base
