"""The jobs of the rule `sample`: computing raw files, and reporting how far they have come."""
