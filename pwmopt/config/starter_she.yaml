# Selective harmonic elimination (SHE) for an H-bridge or for cascaded H-bridges.
# Edit the values, and then run `pwmopt sweep` with the name of this file.
# After the sweep, `pwmopt export --arduino` writes an Arduino library with a sketch, and
# `pwmopt export --verilog --clock 50MHz` writes a module for an FPGA.

# One H-bridge has 3 levels. A cascade of k H-bridges has 2k + 1 levels.
phases: 1
levels: 3
unipolar: true   # The output is never negative in the positive half wave.

# The number of switching angles in a quarter period, and the harmonics to eliminate.
# One angle sets the fundamental, and each further angle can eliminate one harmonic.
angles: 5
she: [3, 5, 7, 9]

# Where no pattern eliminates these harmonics, use the pattern that comes closest.
# The table marks each such row as a fallback.
she_fallback: true

# If there are several solutions, pwmopt takes the solution with the lowest voltage THD.
# To use the current THD instead, replace the `objective` line with this line:
# load: {R: 10 ohm, L: 20 mH}
objective: voltage

# The fundamental frequency.
frequency: 50 Hz

# The modulation index m is the peak fundamental voltage divided by the DC-link voltage.
# For a cascade, divide by the sum of the cell voltages. A square wave has m = 1.273.
modulation_index: {start: 0.1, stop: 1.1, step: 0.01}

# The minimum pulse width and the dead time.
# Take both values from the datasheets of your switches and gate drivers.
min_pulse: 10 us
dead_time: 2 us
