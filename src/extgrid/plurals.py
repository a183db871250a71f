"""Counts with their nouns, for messages."""


def counted(count: int, noun: str) -> str:
    """Return the count followed by the noun, which must have a regular plural: "1 job", "2,000 jobs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
