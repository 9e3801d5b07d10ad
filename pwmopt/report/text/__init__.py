"""Results as lines of text, and as records for `--json`. Nothing here imports Matplotlib.

A function named `*_lines` gives lines to print, and `*_record` a mapping for JSON. One named
`*_cells` gives the cells of a table, for `align_columns` or for the HTML page.
"""
