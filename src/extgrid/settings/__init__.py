"""A study's keys, and reading its file."""
