# An interior-magnet traction machine. Each gear has a table for each angle of the voltage. From
# 90 degrees at no load, that angle rises towards 180 when the machine motors, and falls towards 0
# when it brakes. 180 is the same as 0.
drive: {max_switching_frequency: 6 kHz, max_frequency: 660 Hz}
angles: [1, 2, 4, 5, 6, 7]
# Under load, `half` has far less THD than `quarter` in a salient machine. Its patterns for
# motoring do not suit braking, so braking has tables of its own.
family: half
load: {Ld: 0.2 mH, Lq: 0.5 mH, voltage_angle: [0, 30, 60, 90, 120, 150]}
bus: 400 V
rated_current: 250 A
modulation_index: {start: 0.3, stop: 1.1, step: 0.01}
min_pulse: 2 us
effort: 0.25  # with gears up to N = 15, the default takes longer and finds the same THD
output: build/traction.h5
export:
  - {format: c-header}
