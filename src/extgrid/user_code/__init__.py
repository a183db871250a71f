"""A user's functions: finding their files, loading them, and detecting when they have changed."""
