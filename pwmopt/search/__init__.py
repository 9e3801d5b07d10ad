"""The global search: which starts to try, and which of their minima become rows.

start     A pattern for the local solver to begin from. It need not be feasible.
minimum   What a start ends in. Two with the same THD at one m count as one.
node      A value of m, at one load, where the search runs. Other points are traced from nodes.
pool      The best few minima at a node. They are the parents of new starts.
hit       A random start, or a child of another minimum, that ends in a given minimum.
evidence  How sure the hits at a node make its best minimum. It decides when the search ends.
doubtful  A solved row whose evidence is still weak when the search must end.
block     Neighbouring nodes along m, whose pools one task improves together.
share     The part of a lone point's starts that a node gets, since its neighbours help it.
island    One of several tasks on the same block, each with its own seed.
round     One task for each island. Pools are merged between rounds.
visitor   A minimum from another node, load or family, tried as a start.
news      The minima that the last round added, and that the nodes around have yet to try.
chain     The searches for one pulse number and SHE set, from the narrowest family to the wanted.
fill      A task that traces the pools' leaders through every m, and probes where they change.
"""
