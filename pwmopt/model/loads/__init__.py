"""The loads that a converter can feed. `base` says what each one must provide."""
