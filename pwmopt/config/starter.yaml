# A pwmopt config. Run it with `pwmopt sweep` and this file's name.

# sector keeps SVPWM's switching order and seldom jumps. quarter and half leave
# the order free, for a lower THD with the same number of switchings.
family: sector

# Line-voltage pulses in a sixth of the period. Each switch turns on 3P times a period.
# quarter and half also take any odd number of turn-ons, as in pulse_number: [7, 11].
P: [5, 7]

# For another converter, drop family and P, and count the angles in a quarter period:
# levels: 3       # NPC or T-type; 2k + 1 for k cascaded cells
# phases: 1       # an H-bridge or a single-phase cascade
# angles: [3, 5]
# For an H-bridge on an Arduino or an FPGA, start from `pwmopt init --kind she` instead.

# The load of one phase. Or give alpha = R/(L * frequency) itself, as in alpha: [90, 150].
load: {R: 27 ohm, L: [3 mH, 5 mH]}
frequency: 60 Hz

# Other loads are an LCL filter, a salient machine, and a measured admittance:
# load: {L1: 0.4 mH, C: 850 uF, L2: 0.6 mH, Rc: 10 mohm}
# load: {Ld: 0.2 mH, Lq: 0.5 mH, voltage_angle: [100, 130]}
# load: {admittance: filter.csv}

# With the first two of these the table also has TDD. The last keeps it inside a grid code.
# bus: 700 V
# rated_current: 100 A
# limits: {current: ieee519, short_circuit_ratio: 35}
# The limits then hold at nominal values. This makes them hold for real parts too:
# tolerances: {R: 10%, L: 10%, frequency: 2%}

# For a speed that changes, give one L, drop frequency and P, and add the line below. The
# header then holds a modulator that runs from standstill up.
# drive: {max_switching_frequency: 900 Hz, max_frequency: 100 Hz}

# The peak fundamental line voltage over the DC bus voltage. Six-step is 1.1027.
modulation_index: {start: 0.05, stop: 1.0, step: 0.01}

# Sets of harmonics to eliminate, one table for each, as in [[], [5], [5, 7]].
she: [[]]
# she_fallback: true   # where they cannot be eliminated, take the pattern that comes nearest

# To keep to one solution, drop family and P, and give a pattern from `pwmopt solve --all`:
# follow: {m: 0.7, angles: [11, 51.5, 55.7, 79.3, 85.4]}

# The shortest time that a leg may stay in one state. The dead time is added to it.
# Keep the units: a bare number is a share of the period.
min_pulse: 2 us
dead_time: 0 us

# The THD that may be given up for fewer jumps along m; 0.02 is 2 %.
smooth: 0

# The table goes to tables/<this file's stem>.h5, and these files go beside it.
export:
  - {format: c-header}
