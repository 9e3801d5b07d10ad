# Optimized pulse patterns for a variable-speed drive with a two-level, three-phase inverter.
# Edit the values, and then run these commands. NAME is this file's name without .yaml.
#   pwmopt sweep NAME.yaml
#   pwmopt simulate tables/NAME.h5 --strict
#   pwmopt export --c-header tables/NAME.h5 --port stm32

# The highest switching frequency of each device, and the highest fundamental frequency.
# The drive uses carrier PWM at low speed. At higher speeds it uses pulse patterns, with fewer
# pulses as the speed rises. Each pulse number is called a gear, and pwmopt chooses the gears.
drive: {max_switching_frequency: 600 Hz, max_frequency: 120 Hz}

# For a three-level NPC or T-type inverter, replace the `drive` line with the next three lines.
# Then export with `--port c2000`, because the STM32 port supports only two levels.
# Here `angles` lists the gears, as the number of switching angles in a quarter period.
# drive: {max_switching_frequency: 300 Hz, max_frequency: 120 Hz}
# levels: 3
# angles: [1, 3, 5, 7]

# One phase of the machine. For an induction machine, L is the total leakage inductance.
load: {R: 50 mohm, L: 2 mH}

# For a salient machine, replace the `load` line with the next two lines. Each voltage_angle is an
# operating point: the angle in degrees by which the stator voltage leads the d axis.
# load: {Ld: 1.5 mH, Lq: 3 mH, voltage_angle: [50, 90, 130]}
# family: half

# The DC-link voltage, and the RMS rated current of a phase.
bus: 600 V
rated_current: 100 A

# The modulation index m is the peak fundamental line voltage divided by the DC-link voltage.
# Overmodulation starts at m = 1, and six-step operation is m = 1.1027.
modulation_index: {start: 0.02, stop: 1.1, step: 0.01}

# The minimum pulse width and the dead time.
# Take both values from the datasheets of your switches and gate drivers.
min_pulse: 10 us
dead_time: 2 us

# To calculate the switching loss, add the next three lines with the values from your datasheet.
# current_angle is the angle in degrees by which the current lags the voltage.
# current_angle: 30
# devices: {turn_on: 11 mJ, turn_off: 12 mJ, recovery: 5 mJ,
#           test_voltage: 600 V, test_current: 150 A}
# configs/examples/traction.yaml in pwmopt's repository also shows how to limit that loss.

# The sweep writes the table to tables/NAME.h5, and the C header to tables/NAME.h.
# The header contains the patterns and a modulator that your control loop calls.
export:
  - {format: c-header}
