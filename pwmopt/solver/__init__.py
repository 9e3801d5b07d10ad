"""The local solvers and the global search."""
