"""How fast an AVR plays events. The cycles were measured in an emulator, and have a margin."""

from typing import NamedTuple

import numpy as np

from pwmopt.firmware.hardware.arduino_boards import CLOCK
from pwmopt.firmware.hardware.delayed_edges import EdgeSpacing, edges_of_all_legs
from pwmopt.firmware.hardware.played_rows import PlayedRows
from pwmopt.firmware.header_data import TICK_TOLERANCE

LEAD_CYCLES = 384
NEAR_CYCLES = LEAD_CYCLES + 64  # with time to set the compare value
QUEUE_LENGTH = 16

# One round of the interrupt's loop, without the dead time: a fixed part, and a part for each port.
_LOOP_CYCLES, _LOOP_PORT_CYCLES = 48, 12
# The whole cost of an event without the dead time, by the number of phases.
_EVENT_CYCLES = {1: 1800, 3: 2400}
_IDLE_EVENTS_PER_SECOND = 1000  # the player's lowest rate of events
_MAX_LOAD = 0.8  # the rest is for the sketch


class Timing(NamedTuple):
    """All times are in cycles. `min_pulse` includes `dead_time`."""

    port_count: int
    phases: int
    dead_time: int
    min_pulse: int

    @property
    def port_write_cycles(self) -> int:
        """The most by which the writes to the ports lengthen the dead time."""
        return 2 * self.port_count

    @property
    def min_event_cycles(self) -> int:
        return _LOOP_CYCLES + _LOOP_PORT_CYCLES * self.port_count + self.dead_time

    @property
    def spacing(self) -> EdgeSpacing:
        margin = self.port_write_cycles
        return EdgeSpacing(self.min_pulse + margin, self.min_event_cycles, margin + TICK_TOLERANCE)

    def highest_frequency(self, rows: PlayedRows) -> float:
        """The fundamental in Hz up to which no row overloads the processor or empties the queue."""
        _, leg, _ = rows.sample(1)
        times, _ = edges_of_all_legs(leg)
        count, cost = times.shape[1], _EVENT_CYCLES[self.phases] + self.dead_time
        # Each leg's transition points cost about as much as its edges.
        events = count + 2 * self.phases
        highest = (_MAX_LOAD * CLOCK / cost - _IDLE_EVENTS_PER_SECOND) / events
        # One place of the queue stays free, and one event may be half planned.
        buffered = QUEUE_LENGTH - 2
        twice = np.hstack([times, times + 1])
        for ahead in range(buffered + 1, count + 1):
            shortest = float((twice[:, ahead : ahead + count] - times).min())
            highest = min(highest, shortest * CLOCK / ((ahead - buffered) * cost))
        return max(highest, 0)
