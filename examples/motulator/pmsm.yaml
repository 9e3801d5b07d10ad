# The gears for closed_loop.py. The load is a phase of its machine, with the mean inductance.
drive: {max_switching_frequency: 900 Hz, max_frequency: 100 Hz}
load: {R: 3.6 ohm, L: 43 mH}
modulation_index: {start: 0.02, stop: 1.1, step: 0.01}
min_pulse: 20 us
dead_time: 10 us
output: build/pmsm.h5
export:
  - {format: c-header}
