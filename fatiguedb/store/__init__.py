"""The database: its tables, the one audited write path, and queries."""
