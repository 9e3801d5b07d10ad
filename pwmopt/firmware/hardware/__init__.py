"""One table along m, as an Arduino library, a Verilog module or a memory file.

`played_rows` rounds the rows as a C header does, and all three start from its result.
"""
