"""Extensible grids: uniform sampling on space-filling curves."""
