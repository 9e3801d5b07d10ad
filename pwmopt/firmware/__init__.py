"""The C runtime, and the assembly of a header from it and from a table."""
