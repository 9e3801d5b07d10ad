# One of the paper's three SHE cases, beside the optimum without SHE.
P: 9
alpha: 450
frequency: 60 Hz
modulation_index: {start: 0.1, stop: 0.94, step: 0.02}
she: [[], [5, 7]]
export:
  - {format: c-header}
