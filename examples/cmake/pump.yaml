P: 5
load: {R: 27 ohm, L: 5 mH}
frequency: 60 Hz
modulation_index: {start: 0.1, stop: 0.9, step: 0.02}
min_pulse: 2 us
