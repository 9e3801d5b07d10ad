"""Patterns, spectra, currents and SVPWM: plain maths, no I/O."""
