"""The tuned values of the rotation. `make bench ONLY=tuning` halves and doubles each of them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RotationTuning:
    """Each value was set by trials on Asian, basket and digital options and on ridge functions, up to d = 1024."""

    # The pilot sample must have this many effective points. With fewer, the event is left to importance sampling.
    fewest_effective_points: float = 16

    # Gradients

    # So many are taken first,
    first_gradients: int = 12
    # and there is no rotation unless one direction has this fraction of their squared lengths.
    leading_fraction: float = 0.4
    # There are at most so many in all.
    most_gradients: int = 96
    # At most so many directions are turned onto the first axes.
    most_directions: int = 32

    # Jumps

    # A round locates the jump on this many lines for each dimension.
    lines_per_dimension: float = 6
    # There are so many rounds, each of which corrects the direction of the lines,
    rounds: int = 2
    # by so many bisections on each line.
    bisections: int = 10

    # The first coordinate is drawn with this standard deviation, if f grows along it. That puts more points in the
    # tails, whose outermost strata otherwise account for most of the variance.
    widening: float = 1.5
    # The candidate is judged by a second pilot sample, of this fraction of the first one's size.
    pilot_fraction: float = 1 / 2
    # Its predicted variance is multiplied by this, since a rotation spoils a sum over the axes.
    margin: float = 1.5
