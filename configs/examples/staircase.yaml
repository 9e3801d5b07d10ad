# Five cascaded cells in each phase, with one angle each, and the four lowest harmonics eliminated.
levels: 11
angles: 5
she: [5, 7, 11, 13]
alpha: 0
modulation_convention: six_step   # as a share of a square wave
modulation_index: {start: 0.45, stop: 0.84, step: 0.005}
frequency: 50 Hz
min_pulse: 20 us
output: build/staircase.h5
export:
  - {format: c-header}
  - {format: csv, unit: degrees}
