"""The Lebesgue curve, or Z order."""

from extgrid.arguments import Words
from extgrid.curves.binary import BinaryCurve


class Lebesgue(BinaryCurve):
    """The bits of the position, dealt to the axes in turn.

    Lebesgue's continuous curve does this to the digits of the Cantor set and bridges the gaps with straight
    lines, which have no volume. Leaving the gaps out is what makes the map preserve measure, and jump.
    """

    name = "lebesgue"
    tabulated = range(1, 8)

    def walk(self, levels: Words, inverse: bool) -> None:
        """Every digit is its own corner."""
