# A small example with two pulse numbers and two loads.
# Each combination is solved with and without selective harmonic elimination (SHE).
P: [5, 7]
load: {R: 27 ohm, L: [3 mH, 5 mH]}
frequency: 60 Hz
modulation_index: {start: 0.05, stop: 0.95, step: 0.01}
she: [[], [5, 7]]
min_pulse: 2 us
export:
  - {format: c-header}
