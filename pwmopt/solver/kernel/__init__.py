"""The compiled part of the solver. Only `entry` is called from Python."""
