"""The boards that the Arduino library runs on, and the pin of each gate."""

from typing import NamedTuple

from pwmopt.errors import InputError
from pwmopt.model.gating import Gating

CLOCK = 16_000_000  # Hz


class Port(NamedTuple):
    """Adjacent bits of one port, with the names of their `pins` from `first_bit` up."""

    letter: str
    first_bit: int
    pins: tuple[str, ...]
    first_gate: int = 0

    @property
    def mask(self) -> int:
        return ((1 << len(self.pins)) - 1) << self.first_bit


class Board(NamedTuple):
    """`flash` and `ram` are the bytes that the library may take."""

    name: str
    chip: str
    flash: int
    ram: int
    ports: tuple[Port, ...]

    @property
    def pins(self) -> list[str]:
        return [pin for port in self.ports for pin in port.pins]

    def used_ports(self, gate_count: int) -> list[Port]:
        used, first = [], 0
        for port in self.ports:
            if first < gate_count:
                used.append(port._replace(pins=port.pins[: gate_count - first], first_gate=first))
            first += len(port.pins)
        return used


def _pins(first: int, last: int, letter: str = "") -> tuple[str, ...]:
    step = 1 if last > first else -1
    return tuple(f"{letter}{number}" for number in range(first, last + step, step))


# Pins 0 and 1 are the serial port, A0 is the potentiometer, and the bootloader blinks pin 13.
# No port has gates from two of the player's words of 16.
UNO = Board(
    "Uno",
    "ATmega328P",
    32_256,
    2048,
    (Port("D", 2, _pins(2, 7)), Port("B", 0, _pins(8, 12)), Port("C", 1, _pins(1, 5, "A"))),
)
# The core's own tables must stay in the first 64 KiB of flash, where they follow the library's.
MEGA = Board(
    "Mega",
    "ATmega2560",
    65_536,
    8192,
    (
        Port("A", 0, _pins(22, 29)),
        Port("C", 0, _pins(37, 30)),
        Port("L", 0, _pins(49, 42)),
        Port("K", 0, _pins(8, 15, "A")),
        Port("F", 1, _pins(1, 7, "A")),
    ),
)
BOARDS = UNO, MEGA


def check_pin_count(gating: Gating) -> None:
    """Raises InputError if no board has enough pins. It needs no rows."""
    if gating.gate_count > len(MEGA.pins):
        raise InputError(
            f"this converter has {gating.gate_count} gates, and the library drives at most"
            f" {len(MEGA.pins)}, on a Mega; use an FPGA with the verilog format"
        )
