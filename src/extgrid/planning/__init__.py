"""Planning a study: what is missing, what it costs, and how it is cut into jobs."""
