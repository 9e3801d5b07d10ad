# The operating points of the paper's Table 1 (see docs/guides/paper.md).
# The paper uses P = 5 with 5 mH, P = 7 and P = 9 with 3 mH, and P = 11 with 2 mH.
# With a 300 V DC link, a peak current of 5 A needs m = 0.78, and 6 A needs m = 0.936.
P: [5, 7, 9, 11]
load: {R: 27 ohm, L: [2 mH, 3 mH, 5 mH]}
frequency: 60 Hz
modulation_index: [0.78, 0.936]
export:
  - {format: c-header}
