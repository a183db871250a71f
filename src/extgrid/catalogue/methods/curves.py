"""The costs, properties and line style of each curve, which a study needs in addition to its class."""

from typing import NamedTuple

from extgrid.catalogue.methods.base import Cost


class CurveFacts(NamedTuple):
    random_cost: Cost = Cost(point=6, coordinate=3)  # of a design of random points
    exact_nanoseconds: tuple[float, float] = (80, 0)  # (a, b): a coordinate of a deterministic point takes a + b d
    sorting_cost: Cost = Cost(point=55, coordinate=8, design=8e4)  # what SQMC adds to one step of a chain
    continuous: bool = True
    hilbert: bool = False  # it is a Hilbert curve, so the constants of Theorems 3.1 and 3.2 apply
    dashes: tuple[float, ...] = ()  # of its lines in a figure: lengths on and off
    colour_shift: int = 0  # how far along the palette its methods' colours are moved


_FACTS = {
    "hilbert": CurveFacts(hilbert=True),
    "hilbert-skilling": CurveFacts(hilbert=True, dashes=(8, 1.5), colour_shift=4),
    "peano": CurveFacts(random_cost=Cost(point=35, coordinate=5), dashes=(3.5, 1.5), colour_shift=8),
    "lebesgue": CurveFacts(continuous=False, dashes=(1.2, 1.2), colour_shift=10),
    "sierpinski": CurveFacts(
        random_cost=Cost(point=80, coordinate=25),
        exact_nanoseconds=(100, 20),
        dashes=(5, 1.2, 1.2, 1.2),
        colour_shift=6,
        sorting_cost=Cost(point=450, coordinate=65, design=1.3e5),
    ),
}


def facts_of(curve: str) -> CurveFacts:
    return _FACTS.get(curve, CurveFacts())
