"""Whether a standard error is reliable, and how much it must be increased.

The scatter among a few estimates does not show every error. It misses rounding, which is common to them all; a
discontinuity on which they happen to agree; and the part of a singularity that none of their points reach.

- `floors` has the lower bounds on such errors that a fit finds before any fresh point is drawn.
- `summary` summarises the values at the fresh points, and from both gives the standard error and a warning code.
- `extensible_summary` does the summarising for `integrate`, in such a way that a resumed run agrees with a single one.
- `truncation` allows for tails of a distribution whose quantiles cannot be computed.
"""
