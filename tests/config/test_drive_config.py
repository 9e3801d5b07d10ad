"""A config with `drive`: the gears that it gets, its errors and its warnings."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from pwmopt.config.reader import parse_config
from tests.support.config_text import drive_config, refusal
from tests.support.configs import LOSS_LIMITED_DRIVE


def read(**changes):
    return parse_config(drive_config(**changes).encode(), Path("fan.yaml"))


@pytest.mark.parametrize("family", ["quarter", "sector"])
@pytest.mark.parametrize("limit", [300, 499, 900, 1250, 2000, 3400, 5000])
def test_chosen_gears_reach_full_speed_and_use_the_limit(family, limit):
    drive = f"{{max_switching_frequency: {limit}, max_frequency: 100}}"
    config = read(drive=drive, pulse_number="", family=family)
    gears = np.array(config.settings.pulse_numbers)
    assert gears[0] == 3 and 15 <= gears[-1] <= 51 and len(gears) <= 16 and not config.warnings
    assert (gears % (2 if family == "quarter" else 6) == (1 if family == "quarter" else 3)).all()
    for speed in np.linspace(min(limit / gears[-1], 100), 100, 200):
        possible = np.arange(3, limit / speed + 1e-9, 2 if family == "quarter" else 6)
        assert gears[gears * speed <= limit + 1e-9].max() >= 0.88 * possible.max()


@pytest.mark.parametrize(
    ("levels", "family", "lowest", "step"),
    [(2, "quarter", 3, 2), (2, "sector", 3, 6), (3, "quarter", 2, 2)],
)
@pytest.mark.parametrize("leg_limit", [600, 900, 1400, 2000, 3000, 4500, 8000])
def test_chosen_gears_leave_no_wide_gap_down_to_half_the_limit(
    levels, family, lowest, step, leg_limit
):
    drive = f"{{max_switching_frequency: {leg_limit / (levels - 1)}, max_frequency: 100}}"
    config = read(drive=drive, pulse_number="", family=family, levels=levels, min_pulse="5 us")
    gears = np.array(config.settings.pulse_numbers)
    for most_pulses in np.arange(leg_limit / 200, gears[-1], 0.5):
        possible = np.arange(lowest, most_pulses + 1e-9, step)
        assert gears[gears <= most_pulses].max() >= 0.8 * possible.max()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_pulse": "2e-5"}, "fan:5: min_pulse: must be a time in a drive.*like 20 us"),
        ({"min_pulse": "0.1 %"}, "min_pulse: must be a time"),
        ({"dead_time": "1e-6"}, "dead_time: must be a time"),
        ({"tau": "1e-6"}, "tau: must be a time"),
        ({"min_pulse": "600 us"}, "min_pulse: 610 us.*too long for switching at 900 Hz"),
        ({"load": "", "alpha": "[0, 5]"}, "alpha: a drive has one load"),
        ({"load": "{R: 1, L: [1 mH, 2 mH]}"}, "load.L: a drive has one load"),
        ({"load": "{R: 1 Mohm, L: 1 uH}"}, "load: alpha .* above the limit"),
        ({"load": ""}, "add alpha or load"),
        ({"she": "[[], [5]]"}, "she: a drive has one set"),
        ({"frequency": "50"}, "frequency: is not used in a drive, where each gear is solved at"),
        ({"drive": "900"}, "drive: expected keys with values, like .max_switching_frequency"),
        ({"drive": "{max_frequency: 100}"}, "drive.max_switching_frequency: missing"),
        ({"drive": "{max_switching_frequency: 2, max_frequency: 100}"}, "is above max_switching"),
        ({"drive": "{max_switching_frequency: 900, max_frequency: 0}"}, "must be above 0"),
        ({"drive": "{max_switching_frequency: 900, max_frequency: 3000 rpm}"}, "unknown unit"),
        ({"drive": "{fsw: 900, max_frequency: 9}"}, "did you mean max_switching_frequency"),
        ({"max_frequency": "100"}, "it belongs under drive"),
    ],
)
def test_a_wrong_drive_is_refused_with_its_cause(changes, message):
    assert re.search(message.replace("fan", "pump.yaml"), refusal(drive_config(**changes)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pulse_number": "[11, 15]"}, "ends at 81.8182 Hz.*at most 9 pulses"),
        ({"pulse_number": "[3, 5]"}, "no more than 500 Hz"),
        ({"min_pulse": ""}, "has no min_pulse, so 1 us is used"),
    ],
)
def test_a_suspicious_drive_gets_one_warning(changes, message):
    config = read(**changes)
    (warning,) = config.warnings
    assert re.search(message, warning.message)
    again = parse_config(config.settings.text.encode(), Path("fan.yaml")).settings
    assert (again.text, again.drive) == (config.settings.text, config.settings.drive)


@pytest.mark.parametrize(
    ("watts", "warnings"),
    [(800, []), (500, ["at 238 Hz, so the gears"]), (150, ["the gears", "even six-step"])],
)
def test_a_loss_limit_far_under_the_switching_limit_gets_a_warning(watts, warnings):
    keys = LOSS_LIMITED_DRIVE | {"limits": {"switching_loss": watts}}
    found = parse_config(json.dumps(keys).encode(), Path("fan.yaml")).warnings
    assert len(found) == len(warnings)
    assert all(text in each.message for text, each in zip(warnings, found, strict=True))
