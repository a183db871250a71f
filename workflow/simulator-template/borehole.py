"""A stand-in for your simulator: a program that takes its inputs as arguments, and prints its result.

    python borehole.py radius=0.1 influence_radius=2000 upper_transmissivity=89000 upper_head=1050 \
        lower_transmissivity=90 lower_head=760 length=1400 conductivity=11000

It computes the steady flow of water through a borehole between two aquifers, after Harper and Gupta (1983).
"""

import math
import sys


def flow(
    radius: float,
    influence_radius: float,
    upper_transmissivity: float,
    upper_head: float,
    lower_transmissivity: float,
    lower_head: float,
    length: float,
    conductivity: float,
) -> float:
    """Return the flow in m³ per year. The upper aquifer, the hole and the lower aquifer are resistances in series."""
    if not 0 < radius < influence_radius:
        sys.exit("the radius must be positive, and less than the radius of influence")
    spread = math.log(influence_radius / radius) / (2 * math.pi)
    hole = length / (math.pi * radius**2 * conductivity)
    return (upper_head - lower_head) / (spread / upper_transmissivity + hole + spread / lower_transmissivity)


if __name__ == "__main__":
    arguments = (argument.split("=") for argument in sys.argv[1:])
    print(flow(**{name: float(value) for name, value in arguments}))
