# A unipolar H-bridge. For a bipolar one, drop levels and unipolar.
phases: 1
levels: 3
unipolar: true
angles: [5, 9]
she: [3, 5, 7]
load: {R: 10 ohm, L: 20 mH}
frequency: 50 Hz
modulation_index: {start: 0.1, stop: 1.0, step: 0.01}   # the peak fundamental over the bus
min_pulse: 5 us
output: build/h_bridge.h5
export:
  - {format: c-header}
