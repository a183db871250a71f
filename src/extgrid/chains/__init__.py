"""What the curve is used for: particle filters, populations of Markov chains, resampling, and densities.

All rest on one step: put things in the curve's order, and invert their cumulative weights at evenly spread positions.
"""
