"""From a table to C, CSV, JSON and SPICE."""
