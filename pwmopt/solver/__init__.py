"""Local solvers, the global search, and the choice of branches."""
