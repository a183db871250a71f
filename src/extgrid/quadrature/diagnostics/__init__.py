"""Whether an error bar can be trusted, and how much it must be widened.

The scatter among a few estimates shows only what happened in them. It misses rounding, which they share; a jump
on which they happen to agree; and the part of a singularity that lies beyond all their points.

- `floors` holds what a fit knows about such errors before any fresh point is drawn.
- `summary` gathers what the fresh points show, and from both gives the standard error and a warning code.
- `extensible_summary` does the gathering for `integrate`, in such a way that a resumed run agrees with a single one.
- `truncation` allows for tails of a distribution that the points cannot follow.
- `warnings` turns the codes into messages.
"""
