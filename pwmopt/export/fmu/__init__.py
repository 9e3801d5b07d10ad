"""A drive's modulator as an FMU, for FMI 2.0 Model Exchange.

`c/` has the wrapper around the exported header, and `templates/` what depends on the table.
"""
