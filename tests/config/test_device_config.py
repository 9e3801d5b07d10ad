"""`devices` and `current_angle` in a config: what they give, their errors and their warnings."""

import numpy as np
import pytest

from pwmopt.config.reader import config_from_keys
from tests.support.config_text import read_with_warnings, refusal

NUMBERS = (
    "turn_on: 14 mJ, turn_off: 10 mJ, recovery: 2 mJ, test_voltage: 800 V, test_current: 400 A"
)
MACHINE = "{Ld: 1 mH, Lq: 2 mH, voltage_angle: %s}"
CLEAN = {"angles": "3", "alpha": "0", "frequency": "50", "modulation_index": "0.8", "bus": "600 V"}
CLEAN |= {"rated_current": "200 A", "current_angle": "30", "devices": f"{{{NUMBERS}}}"}


def config(**changes):
    return "".join(f"{key}: {value}\n" for key, value in (CLEAN | changes).items() if value)


def with_numbers(more):
    return f"{{{NUMBERS}, {more}}}"


def settings(**changes):
    return read_with_warnings(config(**changes))[0].settings


@pytest.mark.parametrize(
    ("converter", "volts"),
    [({}, 600), ({"levels": 3}, 300), ({"phases": 1}, 600), ({"levels": 5, "phases": 1}, 300)],
)
def test_energies_are_scaled_to_the_voltage_that_a_device_switches(converter, volts):
    devices = with_numbers("turn_on_at_zero: 2 mJ")
    device = settings(devices=devices, **converter).axes.criteria.devices.outer
    assert device.turn_on.at([0, 200, 800]) == pytest.approx(np.array([2, 8, 26]) * volts / 8e5)
    assert device.turn_off.at(-100) == pytest.approx(2.5 * volts / 8e5)
    assert device.switch_drop is None


def test_a_mosfet_needs_no_diode_drop():
    devices = with_numbers("switch_resistance: 4 mohm, mosfet: true")
    device = settings(devices=devices).axes.criteria.devices.outer
    assert device.switch_drop.at(100) == device.reverse_drop.at(100) == pytest.approx(0.4)


def test_only_a_limit_on_the_loss_makes_half_the_default_family():
    assert settings().family == "quarter"
    assert settings(limits="{switching_loss: 0.1 kW}").family == "half"
    assert settings(limits="{switching_loss: 100}", family="quarter").family == "quarter"


@pytest.mark.parametrize(
    ("voltage", "current", "expected"),
    [
        ("[140, 40, 100]", "[10, 170, 30]", [170, 30, 10]),
        ("[140, 40, 100]", "[10, 10, 30]", [10, 30, 10]),
        ("[40, 100, 140]", "{start: 60, stop: 0, step: -30}", [60, 30, 0]),
        ("[40, 100, 140]", "25", [25, 25, 25]),
    ],
)
def test_a_machine_pairs_its_angles_in_the_order_written(voltage, current, expected):
    axes = settings(alpha=None, load=MACHINE % voltage, current_angle=current).axes
    assert axes.swept.tolist() == [40, 100, 140] and axes.current_angle.tolist() == expected


def test_a_list_of_current_angles_is_the_first_axis():
    axes = settings(alpha="7", current_angle="[60, -30, 0]").axes
    assert axes.swept.tolist() == [-30, 0, 60] and axes.alpha.tolist() == [7, 7, 7]
    assert settings(alpha="[7, 9]").axes.swept.tolist() == [7, 9]


def test_a_passive_load_has_its_own_angle():
    load = "{R: [1, 3.14159265359], L: 10 mH}"
    read, warnings = read_with_warnings(config(alpha=None, load=load, current_angle=None))
    assert read.settings.axes.current_angle == pytest.approx([72.343, 45], abs=1e-3)
    assert "current_angle: is not given, so the phase angle of the RL load is used" in str(warnings)


@pytest.mark.parametrize(
    "changes",
    [
        {"current_angle": "[60, 0]", "limits": "{switching_loss: 50 W}"},
        {"alpha": None, "load": MACHINE % "[140, 40], flux: 80 mWb, pole_pairs: 4"}
        | {"current_angle": "[0, 180]"},
        {"levels": "3", "devices": with_numbers(f"topology: T-type, inner: {{{NUMBERS}}}")},
        {"devices": with_numbers("switch_resistance: 4 mohm, mosfet: yes, turn_on_at_zero: 0")},
    ],
    ids=str,
)
def test_the_stored_config_gives_the_same_settings(changes):
    first = settings(**changes)
    second = read_with_warnings(first.text)[0].settings
    assert second.text == first.text and second.first_conditions == first.first_conditions
    assert second.axes.current_angle.tolist() == first.axes.current_angle.tolist()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bus": None}, "devices: needs bus and rated_current; add bus"),
        ({"devices": None, "rated_current": None}, "current_angle: needs bus and rated_current"),
        ({"frequency": None}, "devices: losses in watts need a frequency"),
        ({"current_angle": None}, "current_angle: missing, and the losses depend on it"),
        ({"devices": None, "limits": "{switching_loss: 9}"}, "needs the switching energies"),
        ({"limits": "{switching_loss: 9 J}"}, "is an energy; give a power"),
        ({"limits": "{switching_loss: 0}"}, "must be above 0"),
        ({"limits": "{tdd: 5%}"}, "amperes need the component values of the load"),
        ({"switching_loss": "9"}, "it belongs under limits"),
        ({"power_factor": "0.9"}, "did you mean current_angle"),
        ({"alpha": "[1, 2]", "current_angle": "[0, 30]"}, "so alpha must have one value"),
        (
            {"alpha": None, "load": MACHINE % "[90, 120]", "current_angle": "[0, 10, 20]"},
            "has 3 values, and voltage_angle has 2",
        ),
        (
            {"alpha": None, "load": MACHINE % "[90, 90]", "current_angle": "[0, 10]"},
            "voltage_angle: repeats a value",
        ),
        ({"alpha": None, "load": MACHINE % "90, flux: 0.1"}, "load.pole_pairs: missing"),
        ({"devices": "igbt.xml"}, "devices: expected keys with values"),
        ({"devices": "{turn_on: 1 mJ}"}, "devices.test_current: missing"),
        ({"devices": with_numbers("Eon: 1")}, "did you mean turn_on?"),
        ({"devices": with_numbers("temperature: 125")}, "applies only to PLECS files"),
        (
            {"devices": with_numbers("switch: a.xml")},
            "turn_on: cannot be used together with switch",
        ),
        ({"devices": with_numbers("turn_on_at_zero: 1")}, "is above turn_on"),
        (
            {"devices": with_numbers("switch_voltage: 1")},
            "conduction loss also needs diode_voltage",
        ),
        (
            {"devices": with_numbers("topology: npc")},
            "applies only to three levels and three phases",
        ),
        ({"devices": "{switch: a.xml, temperature: 400 K}"}, "give degrees Celsius"),
        ({"devices": "{switch: a.xml, variables: {Rg: fast}}"}, "devices.variables.rg"),
        ({"devices": "{switch: a.xml}"}, "a.xml"),
        (
            {"devices": "{turn_on: 0, turn_off: 0, test_voltage: 1, test_current: 1}"},
            "all the energies are 0",
        ),
        (
            {"levels": "3", "devices": with_numbers("switch_voltage: 1, mosfet: true")},
            "clamp diodes of an NPC leg conduct too",
        ),
        (
            {"levels": "3", "devices": with_numbers("inner: {turn_onn: 1}")},
            "devices.inner.turn_onn: unknown key; did you mean turn_on?",
        ),
        (
            {"levels": "3"}
            | {
                "devices": with_numbers(
                    f"switch_voltage: 1, diode_voltage: 1, inner: {{{NUMBERS}}}"
                )
            },
            "conduction data are given for only the outer or only the inner devices",
        ),
        (
            {"levels": "5", "level_steps": "[1, 2]", "devices": "{switch: a.xml}"},
            "a PLECS file is read at one voltage",
        ),
    ],
    ids=str,
)
def test_a_mistake_is_named(changes, message):
    assert message in refusal(config(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"devices": f"{{{NUMBERS.replace('14 mJ', '14')}}}"}, "turn_on: is read as 14 J"),
        ({"devices": f"{{{NUMBERS.replace('recovery: 2 mJ,', '')}}}"}, "recovery energy is 0 J"),
        ({"bus": "48 V"}, "is far from the 48 V that a device switches"),
        ({"rated_current": "1 kA"}, "is far below the peak current of 1414 A"),
        ({"current_angle": "0.8"}, "a power factor of 0.8 would be 36.9 degrees"),
    ],
    ids=str,
)
def test_a_likely_mistake_gets_a_warning(changes, message):
    assert not read_with_warnings(config())[1]
    assert message in str(read_with_warnings(config(**changes))[1])


def test_the_grid_counts_the_current_angles():
    keys = {name: value for name, value in CLEAN.items() if name != "devices"}
    assert config_from_keys(keys | {"current_angle": [0, 30, 60]}).settings.point_count == 3


@pytest.mark.parametrize(
    ("changes", "share"),
    [({}, 0.5), ({"she": "[5]"}, 0.8), ({"limits": None}, 0.8)],
)
def test_under_a_loss_limit_the_ripple_decides_from_a_lower_speed(changes, share):
    drive = {"drive": "{max_switching_frequency: 1 kHz, max_frequency: 100 Hz}", "frequency": None}
    keys = drive | {"limits": "{switching_loss: 50 W}"} | changes
    assert settings(**keys).drive.carrier_below == share


def drive_warnings(max_switching_frequency, watts):
    drive = f"{{max_switching_frequency: {max_switching_frequency}, max_frequency: 100 Hz}}"
    keys = {"drive": drive, "frequency": None, "limits": f"{{switching_loss: {watts}}}"}
    return str(read_with_warnings(config(**keys))[1])


# Continuous PWM loses 3 legs · 26 mJ · 600/800 · (2/π · √2 · 200/400) = 26.3 mJ in each period.
def test_a_switching_limit_far_over_what_the_loss_allows_gets_a_warning():
    assert "reaches the loss limit at 1.9 kHz" in drive_warnings("4.8 kHz", 50)
    assert "loss limit" not in drive_warnings("4.7 kHz", 50)


# Six-step at the peak current loses 3 legs · 26 mJ · 600/800 · (√2 · 200/400) · 100 Hz = 4.14 W.
def test_a_loss_limit_that_six_step_can_break_gets_a_warning():
    assert "even six-step may exceed the limit" in drive_warnings("1 kHz", 4.1)
    assert "six-step" not in drive_warnings("1 kHz", 4.2)
