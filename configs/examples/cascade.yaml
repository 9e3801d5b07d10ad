# Three cascaded H-bridges with m on a knob, for an Arduino, an FPGA, or your own timer.
phases: 1
levels: 7
angles: 3
she: [3, 5]
she_fallback: true   # no pattern eliminates both orders over about a third of this range
objective: voltage
frequency: 50 Hz
modulation_index: {start: 0.11, stop: 1.1, step: 0.01}   # the peak fundamental over all three cells
min_pulse: 20 us
dead_time: 2 us
output: build/cascade.h5
export:
  - {format: arduino}
  - {format: verilog, clock: 50 MHz}
  - {format: c-header, player: true}
