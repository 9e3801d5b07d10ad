# A pwmopt config for selective harmonic elimination (SHE) on an H-bridge or a cascade.
# Run it with `pwmopt sweep` and this file's name. Then `pwmopt export --arduino` writes a library
# with a sketch, and `pwmopt export --verilog --clock 50MHz` writes a module for an FPGA.

# One H-bridge has 3 levels, and k cascaded H-bridges have 2k + 1.
phases: 1
levels: 3
unipolar: true   # the output is never negative in the positive half wave

# The switching angles in a quarter period. One angle sets m, and each other one eliminates an order.
angles: 5
she: [3, 5, 7, 9]

# Where no pattern eliminates the orders, use the one that comes nearest. Such rows are marked.
she_fallback: true

# The lowest THD of the voltage decides between solutions. To use the THD of the current instead,
# replace the line with objective by a load:
# load: {R: 10 ohm, L: 20 mH}
objective: voltage
frequency: 50 Hz

# The peak fundamental over the DC voltage, or over the sum of the cells. A square wave is 1.273.
modulation_index: {start: 0.1, stop: 1.1, step: 0.01}

# Take both from the datasheets of your switches and gate drivers.
min_pulse: 10 us
dead_time: 2 us
