"""Checked settings: what to solve, which rows to select, and how to export them."""
