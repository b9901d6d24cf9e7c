"""Bytes to sheets, sheets to tables, tables to rows in storage units."""
