"""Results as lines of text, and as records for `--json`. Nothing here imports Matplotlib."""
