"""The database: SQLite or PostgreSQL, with one leader that may write."""
