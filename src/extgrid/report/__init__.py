"""What people read: the summary, index.html, pages of tables, and the theorem table."""
