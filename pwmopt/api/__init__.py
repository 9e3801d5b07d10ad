"""The functions that `pwmopt` exports, and the steps of the commands.

Only the names in `pwmopt.__all__` are public. Nothing here prints: warnings go to the log, and
results go back to the caller.
"""
