# A table of optimized pulse patterns for a two-level, three-phase inverter with an RL load.
# Edit the values, and then run `pwmopt sweep` with the name of this file.
# For another job, start from `pwmopt init --kind she`, `--kind drive` or `--kind grid`.

# The family of patterns. `sector` keeps the switching sequence of space-vector PWM (SVPWM).
# `quarter` and `half` allow any sequence. Their THD is lower, but their angles jump more often.
family: sector

# P is the number of line-voltage pulses in one sixth of the fundamental period.
# Each switch turns on 3P times in a fundamental period.
P: [5, 7]

# One phase of the load, and the fundamental frequency. Each value in a list gets its own patterns.
load: {R: 27 ohm, L: [3 mH, 5 mH]}
frequency: 60 Hz

# The modulation index m is the peak fundamental line voltage divided by the DC-link voltage.
# Its maximum is 1.1027, in six-step operation.
modulation_index: {start: 0.05, stop: 1.0, step: 0.01}

# Selective harmonic elimination (SHE). Each inner list is a set of harmonics to eliminate.
# [[]] eliminates none. [[], [5, 7]] also adds patterns without the 5th and 7th harmonics.
she: [[]]

# The shortest time that a leg may stay in one state is min_pulse plus dead_time.
# Always write the unit, because a bare number is a fraction of the fundamental period.
min_pulse: 2 us
dead_time: 0 us

# The relative increase in THD that you accept for fewer jumps of the angles. 0.02 means 2 %.
smooth: 0

# The sweep writes the table to tables/NAME.h5, where NAME is this file's name without .yaml.
# It writes these exports to the same folder.
export:
  - {format: c-header}
