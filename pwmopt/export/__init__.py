"""From a table to the files that other tools read: C, CSV, JSON, MAT and SPICE.

`render` checks an export, verifies the selected rows and calls the writer of the format: `records`
for CSV and JSON, `mat`, `spice`, or `pwmopt.firmware` for a C header. `overwrite_guard` keeps an
output from replacing an input file.
"""
