"""A lower bound on the THD of all quarter-wave patterns. docs/lower-bound.md has the proof.

The proof bounds the cost S of a pattern, which is its squared flux error against a reference
sinusoid. A pattern that switches only at the nodes of a time `grid` is a path through switching
states, so dynamic programming finds the minimum S of those patterns exactly. That minimum, less the
`discretisation_error`, is a bound for all patterns. `refinement` repeats this on finer grids until
the bound is close enough to the best known patterns, which are the `incumbents`.
"""
