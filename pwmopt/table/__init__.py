"""Stored tables: reading, writing, checking and comparing."""
