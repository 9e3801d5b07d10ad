"""The rules that span several keys, with one module for each part of a config.

In each module, `*_errors` and `*_warnings` check that part, `read_*` builds its object, and
`canonical_*_lines` gives its keys and values for the canonical text (see `config.resolve`).
"""
