"""The compiled Newton method. The rest of the solver calls it only through `entry`.

`newton` is the main loop. In each iteration it takes the derivatives of the `objective`, solves a
quadratic program with `qp`, and moves back onto the `equalities` with `feasibility`. The objective
comes from `mean_square_current` for an RL load, and otherwise from `pairs`. Limits on harmonics add
a `penalty`, which `stages` adjusts between runs of the loop. `jit` explains the coding style.

Each part keeps its constants and its scratch space in a named tuple. In long formulas, a tuple goes
by its initial: `c` for `Circuit`, `e` for `Equalities`, and `p` for `Pairs` or `Penalty`.
"""
