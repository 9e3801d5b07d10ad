"""The physics of converters, patterns and loads, in plain NumPy with no I/O.

A `Converter` gives the levels and the phases. A `Leg` holds the edges of one leg over half a
period, and gives the converter's output as a `Staircase`. A `Load` and the `Criteria` turn that
output into a THD. `Conditions` collects all that a pattern must meet, apart from its modulation
index m.

Times are fractions of the period, and voltages are over V0, which `converter` defines. Functions
treat the leading axes of an array as a batch of patterns.
"""
