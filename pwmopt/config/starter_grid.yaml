# Optimized pulse patterns for a 3.15 kV, 9 MVA grid converter behind an LCL filter.
# Every pattern meets the current limits of IEEE 519, for all values within the tolerances.
# Edit the values, and then run these commands. NAME is this file's name without .yaml.
#   pwmopt sweep NAME.yaml --strict
#   pwmopt verify tables/NAME.h5

# A three-level converter with 6 switching angles in a quarter period.
# Each device then switches at 6 times the grid frequency.
levels: 3
angles: 6

# If the sweep finds no pattern that meets the limits, use more angles, or add the next line.
# It allows patterns without quarter-wave symmetry, and the sweep takes longer.
# family: half

# One phase of the LCL filter. L1 is on the converter side. L2 and R2 are on the grid side, and
# they include the transformer and the grid. Rc is in series with C, which is connected in star.
load: {L1: 0.35 mH, C: 420 uF, Rc: 4 mohm, L2: 0.875 mH, R2: 28 mohm}

# The grid frequency, the DC-link voltage, and the RMS rated current of a phase.
frequency: 50 Hz
bus: 4840 V
rated_current: 1650 A

# The limits on each current harmonic and on the total demand distortion (TDD).
# The short-circuit ratio Isc/IL selects the class of IEEE 519.
limits: {current: ieee519, short_circuit_ratio: 15}

# The limits are met for every combination of values within these ranges.
tolerances: {L1: 5%, C: 5%, L2: 10%, frequency: 1%}

# If the grid voltage has harmonics of its own, add the next two lines.
# grid_voltage is the RMS line voltage, and the harmonics are percentages of it.
# grid_voltage: 3150 V
# grid_harmonics: {5: 0.2%}

# The modulation index m is the peak fundamental line voltage divided by the DC-link voltage.
# A line voltage of 3.15 kV RMS needs m = 0.92.
modulation_index: {start: 0.9, stop: 0.95, step: 0.002}

# The minimum pulse width. Take it from the datasheets of your switches and gate drivers.
min_pulse: 40 us

# The sweep writes the table to tables/NAME.h5, and the C header to tables/NAME.h.
export:
  - {format: c-header}
