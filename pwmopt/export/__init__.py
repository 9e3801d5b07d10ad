"""From a table to the files that other tools read: C, CSV, JSON, MAT and SPICE."""
