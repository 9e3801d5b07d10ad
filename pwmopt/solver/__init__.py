"""The problem behind one series, and the local solvers that take a start to a minimum."""
