# The grid of the paper's Table 1: its rows are P = 5 at 5 mH, 7 and 9 at 3 mH, and 11 at 2 mH.
# From a 300 V bus, 5 A needs m = 0.78 and 6 A needs m = 0.936 (see docs/guides/paper.md).
P: [5, 7, 9, 11]
load: {R: 27 ohm, L: [2 mH, 3 mH, 5 mH]}
frequency: 60 Hz
modulation_index: [0.78, 0.936]
export:
  - {format: c-header}
