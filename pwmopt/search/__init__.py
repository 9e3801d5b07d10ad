"""The global search, which chooses the local solver's start points and turns its minima into rows.

`plan` lists the work of a sweep. The search runs only at the grid points that `nodes` selects. At
each node it keeps a pool of the best local minima, and `population` improves the pools with an
evolutionary algorithm. `rounds` runs that algorithm as an island model until the `evidence` is good
enough. Then `trace` continues the best minima to every m between the nodes, and `candidates`
verifies them and chooses the rows. docs/method.md describes the method.
"""
