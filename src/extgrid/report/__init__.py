"""What people read: messages in the terminal, pages of tables, and the theorem table."""
