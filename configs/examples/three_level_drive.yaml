# A medium-voltage NPC drive. Each number of angles is a gear, and the header holds the modulator.
#
# The table has a bus and a rated current, so `simulate` runs it on a power stage. Add the capacitance
# of each half of the bus to let the neutral point float:
#   pwmopt simulate build/three_level_drive.h5 --capacitance 4mF --frequency 24.1 --strict
levels: 3
drive: {max_switching_frequency: 250 Hz, max_frequency: 60 Hz}
angles: [1, 2, 3, 4, 5, 6, 7, 8]
load: {R: 60 mohm, L: 2.5 mH}
bus: 5 kV
rated_current: 350 A
modulation_index: {start: 0.02, stop: 1.1, step: 0.005}
min_pulse: 50 us
dead_time: 10 us
output: build/three_level_drive.h5
export:
  - {format: c-header}
