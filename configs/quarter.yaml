# Patterns with quarter-wave symmetry. They may use any switching sequence, which lowers the THD.
# `smooth` accepts a THD that is up to 2 % higher in exchange for fewer jumps of the angles.
family: quarter
pulse_number: [15, 21]
load: {R: 27 ohm, L: 5 mH}
frequency: 60 Hz
modulation_index: {start: 0.05, stop: 1.1, step: 0.01}
min_pulse: 2 us
smooth: 0.02
export:
  - {format: c-header}
