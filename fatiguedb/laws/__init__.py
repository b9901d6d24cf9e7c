"""The equations, as plain array functions in storage units: no database, no files."""
