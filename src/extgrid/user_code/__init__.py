"""A user's functions: finding their files, loading them, and knowing when they have changed."""
