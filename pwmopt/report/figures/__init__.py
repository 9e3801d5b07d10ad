"""Results as figures, which Matplotlib draws."""
