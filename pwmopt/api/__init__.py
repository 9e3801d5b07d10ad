"""The functions that `pwmopt` exports, and that the commands call."""
