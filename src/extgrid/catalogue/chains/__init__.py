"""Filters and Markov chains as subjects of a study: built-in models, a user's own, and what a run of one estimates."""
