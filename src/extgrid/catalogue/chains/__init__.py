"""Filters and Markov chains as problems of a study: built-in models, a user's own, and what a run of one estimates."""
