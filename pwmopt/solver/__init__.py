"""The optimisation problem of one series, and the local solvers that take a start to a minimum.

`problem` defines the variables and the inequalities that keep pulses wide enough. `local` is the
interface that the search uses. Behind it are the compiled Newton method in `kernel`, and SciPy's
SLSQP in `slsqp`. `pair_tables` prepares the objective for loads that have no closed form.
"""
