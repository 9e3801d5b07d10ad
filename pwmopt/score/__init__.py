"""Finds the switching angles in a table that was made elsewhere, and measures its rows.

A file seldom says where its angles are, or in what unit. So `input_file` builds every
`CandidateTable` that the file allows, and `interpretation` lists the possible columns and units of
each. `acceptance` drops the implausible interpretations, and `best_interpretations` ranks the rest.
An interpretation is confirmed if its angles give the stated m or eliminate the lowest harmonics,
which wrong angles would not do.

`choose_interpretation` runs these steps, and asks for a flag unless exactly one interpretation is
left. `measure_rows` then turns its rows into a `Score`.
"""
