"""The rules that span several keys, with one module for each part of a config."""
