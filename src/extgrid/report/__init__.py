"""The reports of a study: the terminal summary, index.html, other pages of tables, and the theorem table."""
