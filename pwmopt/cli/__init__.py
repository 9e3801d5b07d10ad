"""The commands. Each parses its options, calls `api`, and prints what `report` makes of the result.

A command imports the rest of pwmopt only when it runs, so that --help stays quick.
"""
