"""Stored tables: reading, writing, checking and comparing.

`layout` defines the HDF5 file, `writer` writes it and `reader` reads it. In memory, the rows along
m under one set of conditions are a `Series`. A long series is read and written in *pieces*, each a
`Series` of bounded size, so that the size of a table does not matter.
"""
