"""Applications of space-filling curves: particle filters, populations of Markov chains, resampling, and densities.

All use the same step: sort the items along the curve, and invert their cumulative weights at evenly spread positions.
"""
