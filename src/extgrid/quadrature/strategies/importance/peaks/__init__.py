"""Finding the modes of the target, and fitting a mixture with a peak around each.

1. `multistart` chooses `starts`, runs a `local_optimization` from each, and collects the distinct `modes`.
2. Each mode becomes a `peak`. It begins as the Laplace approximation there: an `affine_map` of a standard normal.
3. The `refinement` samples from the mixture of peaks in rounds, and `peak_fit` refits each to the weighted points.
"""
