"""Filters and Markov chains as problems of a study: built-in models, users' models, and what a run estimates."""
