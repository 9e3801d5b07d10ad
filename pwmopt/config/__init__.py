"""Turns a YAML config, or the flags of a command, into the checked settings of `pwmopt.spec`.

`reader` runs the steps. `document` parses the YAML and keeps the line numbers. `schema` checks each
key with the parsers of `values` and `axis`. `cross_key_checks` compares the keys with each other,
`resolve` builds the settings, and `warnings` finds likely mistakes. Those three use `rules`, which
has a module for each part of a config. Errors are collected, so that the user sees them all at
once.
"""
