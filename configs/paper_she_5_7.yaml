# One of the paper's three cases of selective harmonic elimination (SHE).
# It eliminates the 5th and 7th harmonics.
# The table also contains the optimum without SHE, for comparison.
P: 9
alpha: 450
frequency: 60 Hz
modulation_index: {start: 0.1, stop: 0.94, step: 0.02}
she: [[], [5, 7]]
export:
  - {format: c-header}
