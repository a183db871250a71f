"""Finding the peaks of the target, and fitting a mixture to them.

1. The `search` chooses `starts`, lets them `climb`, and measures the curvature at the `summits` that they reach.
2. Each summit becomes a `peak`, which begins as a normal in the summit's `frame`.
3. The `refinement` samples from their mixture in rounds, and `peak_fit` fits each peak to the weighted points.
"""
