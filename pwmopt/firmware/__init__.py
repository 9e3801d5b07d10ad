"""The C runtime, and the assembly of a header from it and from a table.

`header` fills the templates. Its arrays come from `header_data`, which rounds the rows with
`quantise`, and its code comes from `runtime`, which joins the files in c/. `simulate` compiles an
exported header and runs its modulator.
"""
