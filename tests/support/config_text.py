"""Writing a config as text, and reading its warnings or errors."""

from pathlib import Path

import pytest

from pwmopt import InputError
from pwmopt.config.reader import parse_config

CLEAN = {"P": "3", "load": "{R: 27, L: 3e-3}", "frequency": "50", "modulation_index": "0.8"}
DRIVE_KEYS = {
    "drive": "{max_switching_frequency: 0.9 kHz, max_frequency: 100 Hz}",
    "pulse_number": "[5, 9, 15]",
    "load": "{R: 3 ohm, L: 5 mH}",
    "modulation_index": "[0.02, 0.3, 0.6, 0.9, 1.09, 1.1]",
    "min_pulse": "50 us",
    "dead_time": "10 us",
}
TWO_ROWS = "P: 5\nalpha: 9\nmodulation_index: [0.4, 0.5]\nexport: [{format: c-header}]\n"


def refusal(content):
    with pytest.raises(InputError) as caught:
        parse_config(content.encode() if isinstance(content, str) else content, Path("pump.yaml"))
    return str(caught.value)


def config_with(*lines):
    """These lines come first."""
    given = {line.partition(":")[0] for line in lines}
    rest = (f"{key}: {value}" for key, value in CLEAN.items() if key not in given)
    return "\n".join([*lines, *rest, ""])


def read_with_warnings(content):
    config = parse_config(content if isinstance(content, bytes) else content.encode(), Path("a"))
    return config, config.origin.describe(config.warnings)


def drive_config(**changes):
    return "".join(f"{key}: {value}\n" for key, value in (DRIVE_KEYS | changes).items() if value)
