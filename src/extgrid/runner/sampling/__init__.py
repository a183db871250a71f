"""The jobs of the rule `sample`: computing raw files, and reporting their progress."""
