# A variable-speed drive from standstill to 100 Hz. Each pulse number is one gear of the drive.
# The C header contains the patterns and the modulator.
drive: {max_switching_frequency: 750 Hz, max_frequency: 100 Hz}
pulse_number: [3, 7, 9, 11, 13, 17, 21]
load: {R: 50 mohm, L: 2 mH}
modulation_index: {start: 0.02, stop: 1.1, step: 0.01}
min_pulse: 15 us
dead_time: 3 us
export:
  - {format: c-header}
