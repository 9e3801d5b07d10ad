"""Running the search over a whole grid, and writing its table and exports.

`run` is the entry point. `grid` hands the search's tasks to an executor, which runs them in local
processes or on a Dask cluster. `checkpoint` logs their results, so that an interrupted sweep can
resume. `drift` checks whether the stored files still match their config.
"""
