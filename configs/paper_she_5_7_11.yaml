# One of the paper's three cases of selective harmonic elimination (SHE).
# It eliminates the 5th, 7th and 11th harmonics.
# The table also contains the optimum without SHE, for comparison.
P: 7
alpha: 450
frequency: 60 Hz
modulation_index: {start: 0.1, stop: 0.94, step: 0.02}
she: [[], [5, 7, 11]]
export:
  - {format: c-header}
