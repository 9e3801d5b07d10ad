"""The arrays in source code, which is read by its brackets and comments, and never run.

The steps are in this order: `language`, `tokens`, `macros`, `brackets`, and then `statements`,
which leaves each value to `expressions`.
"""
