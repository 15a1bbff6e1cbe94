"""All of the SQL: SQLite or PostgreSQL, with one leader that may write. Each query takes a transaction."""
