"""A lower bound on the THD of all quarter-wave patterns. docs/method.md has the proof.

error     S: the squared distortion of the flux, plus the squared miss of the fundamental.
aim       The fundamental that S is measured against. It lies a little off the wanted one.
grid      Equal steps of time. A pattern that switches only at its nodes is a path.
stance    The levels of all legs during one step.
cell      A point of the lattice on which a path's flux lies at each node.
layer     The least cost of reaching each cell at one node, for each stance and count of edges.
payback   The most by which moving a pattern's edges onto the grid can raise its S.
outlook   The least that the rest of a path must cost, from a pass over a coarser grid.
"""
