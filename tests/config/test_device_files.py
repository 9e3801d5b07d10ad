"""PLECS files of invented devices: the curves that they give, their warnings and their errors."""

import numpy as np
import pytest

import pwmopt
from pwmopt import InputError
from pwmopt.config.device_files import read_device_files
from tests.support import plecs_files as made
from tests.support.plecs_files import (
    AMPERES,
    DIODE,
    IGBT,
    TURN_OFF,
    TURN_ON,
    conduction,
    custom_table,
    description,
    element,
    energy,
    save,
    variables,
)

KNOTS = np.array(AMPERES, float)
BOTH_WAYS = (-600, -150, 0, 150, 600)
GATE_RESISTANCE = variables(Rg_On=(None, 1, 10), RgOff=(2, None, None))


def read(switch=IGBT, diode=DIODE, temperature=100, given=(), volts=600, peak=300):
    paths = save("switch.xml", switch), save("diode.xml", diode) if diode else None
    return read_device_files(*paths, temperature, dict(given), volts, peak)


def refusal(*files, **conditions):
    with pytest.raises(InputError) as caught:
        read(*files, **conditions)
    return str(caught.value)


def igbt_with(formula, function=made.turn_on, head="", **axes):
    turn_on = energy("TurnOnLoss", function, formula, **axes)
    return description("IGBT", turn_on, TURN_OFF, conduction(made.switch_drop), head=head)


def test_a_table_keeps_its_knots():
    device, warnings = read()
    assert warnings == [] and device.reverse_drop is None
    expected = [
        *(each(KNOTS, 600, 100) for each in (made.turn_on, made.turn_off, made.recovery)),
        *(each(KNOTS, 100) for each in (made.switch_drop, made.diode_drop)),
    ]
    for curve, values in zip(device[:5], expected, strict=True):
        assert curve.currents == AMPERES and curve.values == pytest.approx(values, rel=1e-11, abs=0)


def test_a_table_is_extended_to_zero_and_to_twice_the_peak():
    switch = igbt_with("", lambda i, v, t: 1e-4 * (i - 20), amperes=(100, 400))
    device, warnings = read(switch)
    assert device.turn_on.currents[0] == 0 and device.turn_on.currents[-1] == 600
    assert min(device.turn_on.values) == 0
    assert device.turn_on.at([10, 50, 600]) == pytest.approx([0, 3e-3, 0.058], rel=1e-3)
    assert warnings == [
        "switch.xml: the data of TurnOnLoss start at 100 A, and are extended to 0 A"
    ]


def test_a_formula_scales_the_table_by_a_variable_in_any_case():
    switch = igbt_with("E * (Rg_On + RgOff) / 4", head=GATE_RESISTANCE)
    for given, factor in (({"rg_on": 6}, 2), ({"RG-ON": 4, "rgoff": 8}, 3)):
        device, warnings = read(switch, given=given)
        assert warnings == [] and device.turn_on.currents == AMPERES
        assert device.turn_on.values == pytest.approx(factor * made.turn_on(KNOTS, 600, 100))


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_a_custom_table_of_each_size_is_read_in_the_order_of_its_axes(count):
    def millijoules(i, v=600, t=100, ohms=3):
        return 1e3 * made.turn_on(i, v, t) * ohms

    table = custom_table("E(x:I)", millijoules, *[AMPERES, (0, 900), (0, 50, 175), (1, 9)][:count])
    arguments = ",".join(["i", "v", "T", "Rg_On"][:count])
    switch = igbt_with(f"lookup('E(x:I)',{arguments})*1e-3", None, GATE_RESISTANCE + table)
    curve = read(switch, given={"Rg_On": 3})[0].turn_on
    assert curve.currents == AMPERES and curve.values == pytest.approx(millijoules(KNOTS) / 1e3)


def test_a_formula_alone_is_followed_within_a_thousandth():
    constant = element("Constant", element("Name", "k"), element("Value", 2e-6))
    curve = read(igbt_with("k * i^1.4 * (v/600)^1.3", None, element("Constants", constant)))[0][0]
    amperes = np.linspace(40, 600, 999)
    assert curve.at(amperes) == pytest.approx(2e-6 * amperes**1.4, rel=1e-3)
    assert read(igbt_with("1e-5 * i", None))[0].turn_on == ((0, 600), (0, 0.006))


def test_the_value_at_zero_current_is_the_limit_from_above():
    table = custom_table("k", lambda i, ohms: i * ohms, AMPERES, (1, 9))
    ratio = igbt_with("E * lookup('k', i, 6) / lookup('k', i, 3) + 1e-3 * (i > 0)", head=table)
    assert read(ratio)[0].turn_on.values == pytest.approx(2 * made.turn_on(KNOTS, 600, 100) + 1e-3)


def test_a_formula_of_conduction_calls_its_table_v():
    switch = description("IGBT", TURN_ON, TURN_OFF, conduction(made.switch_drop, "v + 1e-3 * i"))
    assert read(switch)[0].switch_drop.at(200) == pytest.approx(made.switch_drop(200, 100) + 0.2)


def test_a_stale_formula_is_not_read():
    assert read(IGBT.replace("<Formula>", "<Formula>2 * unknown(")) == read()


@pytest.mark.parametrize(
    "turn_off",
    [
        energy("TurnOffLoss", made.recovery, volts=(0, 800)),
        energy("TurnOffLoss", lambda i, v, t: made.recovery(i, max(v, 0), t), volts=(-9, 0, 800)),
        energy("TurnOffLoss", None, "-4e-4 * sqrt(i) * v / 600 * (1 + T / 100)"),
        energy("TurnOffLoss", None, "4e-4 * sqrt(i) * v / 600 * (1 + T / 100)"),
    ],
    ids=["positive axis", "zeros when negative", "negative formula", "positive formula"],
)
def test_recovery_is_found_at_either_sign_of_the_voltage(turn_off):
    device, warnings = read(diode=description("Diode", turn_off, conduction(made.diode_drop)))
    assert warnings == []
    assert device.recovery.at(150) == pytest.approx(made.recovery(150, 600, 100), rel=1e-3)


def test_a_schottky_diode_has_no_recovery_and_a_warning():
    schottky = description("Diode", energy("TurnOffLoss"), conduction(made.diode_drop))
    device, (warning,) = read(diode=schottky)
    assert device.recovery.at(300) == 0
    assert warning.startswith("diode.xml: the diode has no recovery") and "Schottky" in warning


def test_a_diodes_turn_on_energy_is_not_dropped_in_silence():
    forward = energy("TurnOnLoss", lambda i, v, t: 1e-5 * i, volts=(-800, 0))
    diode = DIODE.replace(energy("TurnOnLoss"), forward)
    assert read(diode=diode)[1] == ["diode.xml: the diode's turn-on energy of 3 mJ is not counted"]


def test_an_igbt_with_its_diode_gives_the_curves_of_two_files():
    def turn_off(i, v, t):
        return made.recovery(i, v, t) if i < 0 else made.turn_off(i, v, t)

    negative = [-each for each in AMPERES[::-1]]
    both = description(
        "IGBT with Diode",
        TURN_ON,
        energy("TurnOffLoss", turn_off, amperes=[*negative, *AMPERES[1:]]),
        conduction(
            lambda i, t: made.switch_drop(i, t) if i > 0 else -made.diode_drop(-i, t),
            amperes=[*negative, *AMPERES[1:]],
        ),
    )
    device, warnings = read(both, None)
    assert warnings == [] and device.reverse_drop is None
    for curve, expected in zip(device[:5], read()[0][:5], strict=True):
        assert curve.at(KNOTS[1:]) == pytest.approx(expected.at(KNOTS[1:]))
    path = save("both.xml", both)
    assert read_device_files(path, path, 100, {}, 600, 300) == (device, [])


def channel(i, t):
    return i * (4e-3 if i > 0 else 3e-3)


def body_diode(i, t):
    return -3 + 5e-3 * i


def by_gate(name):
    drop = f"({name}==0) * lookup('off', i, T) + ({name}!=0) * lookup('on', i, T)"
    tables = custom_table("on", channel, BOTH_WAYS, (25, 150))
    tables += custom_table("off", body_diode, (-600, 0), (25, 150))
    head = tables + (variables(sw=(None, None, None)) if name == "sw" else "")
    return description("MOSFET with Diode", TURN_ON, TURN_OFF, conduction(None, drop), head=head)


CHANNEL = conduction(channel, amperes=BOTH_WAYS)
MOSFETS = {
    "two tables": (
        description(
            "MOSFET with Diode",
            TURN_ON,
            TURN_OFF,
            conduction(channel, amperes=BOTH_WAYS, gate="on"),
            conduction(body_diode, amperes=(-600, 0), gate="off"),
        ),
        None,
    ),
    "g": (by_gate("g"), None),
    "sw": (by_gate("sw"), None),
    "two files": (
        description("MOSFET", TURN_ON, TURN_OFF, CHANNEL),
        description("Diode", conduction(lambda i, t: -body_diode(-i, t))),
    ),
}


@pytest.mark.parametrize("name", MOSFETS)
def test_a_mosfet_has_three_drops(name):
    device, (warning,) = read(*MOSFETS[name])
    drops = [curve.at([0, 200]) for curve in device[3:]]
    assert np.ravel(drops) == pytest.approx([0, 0.8, 3, 4, 0, 0.6])
    assert "no recovery energy" in warning and device.recovery.at(200) == 0


def test_a_channel_with_no_reverse_data_is_mirrored_with_a_warning():
    device, (warning,) = read(description("MOSFET", TURN_ON, TURN_OFF, conduction(channel)))
    assert device.reverse_drop == device.switch_drop and "no data for negative currents" in warning


@pytest.mark.parametrize(
    ("files", "part"),
    [
        ([description("IGBT", TURN_ON, TURN_OFF, conduction())], "switch.xml: the switch"),
        ([IGBT, DIODE.replace(conduction(made.diode_drop), "")], "diode.xml: the diode"),
        ([IGBT.replace("IGBT", "IGBT with Diode"), None], "switch.xml: the diode"),
    ],
    ids=["zeros", "absent", "forward only"],
)
def test_a_missing_drop_leaves_out_all_conduction(files, part):
    device, warnings = read(*files)
    assert device[3:] == (None, None, None)
    assert f"{part} has no voltage drop, so no conduction loss is computed" in warnings


@pytest.mark.parametrize(
    ("conditions", "start", "end"),
    [
        ({"peak": 700}, "the current, 700 A, is outside the data", "600 A"),
        ({"volts": 900}, "the voltage, 900 V, is outside the data", "800 V"),
        ({"temperature": -40}, "the temperature, -40 °C, is outside the data", "25 °C"),
    ],
)
def test_a_quantity_outside_the_data_gets_a_warning_for_each_file(conditions, start, end):
    device, warnings = read(**conditions)
    losses = ["TurnOnLoss"] if "volts" in conditions else ["TurnOnLoss", "ConductionLoss"]
    assert warnings[: len(losses)] == [
        f"switch.xml: {start} of {loss}, so the loss is extrapolated from {end}" for loss in losses
    ]
    assert len(warnings) == 2 * len(losses) and warnings[-1].startswith("diode.xml: ")
    point = {"peak": 300, "volts": 600, "temperature": 100} | conditions
    assert device.turn_off.at(point["peak"]) == pytest.approx(made.turn_off(*point.values()))


def test_points_that_only_stop_the_extrapolation_are_no_data():
    def flat_above_200(i, v, t):
        return made.turn_on(min(i, 200), v, t)

    switch = igbt_with("", flat_above_200, amperes=(0, 200, 999), celsius=(25, 90, 900, 1000))
    current, temperature = read(switch)[1]
    assert current.endswith("from 200 A") and temperature.endswith("from 90 °C")


def test_an_axis_with_one_point_is_not_scaled():
    device, (warning,) = read(igbt_with("", volts=[400]))
    assert device.turn_on.values == pytest.approx(made.turn_on(KNOTS, 400, 100))
    assert warning.endswith("data of TurnOnLoss, so the loss at 400 V is used unchanged")


def test_limits_and_unused_variables_get_warnings():
    head = variables(Rg=(5, 1, 10), Ls=(None, None, None), v=(None, None, 500))
    assert read(igbt_with("E * Rg", head=head), given={"rg": 12, "ls": 1})[1] == [
        "switch.xml and diode.xml: no formula uses the variable ls, so it has no effect",
        "switch.xml: Rg, 12, is beyond the file's limit of 10",
        "switch.xml: the voltage, 600 V, is beyond the file's limit of 500 V",
    ]


def test_with_no_temperature_the_highest_of_all_tables_is_used():
    switch = igbt_with("", celsius=(25, 125, 900))
    device, (warning,) = read(switch, temperature=None)
    assert device == read(switch, temperature=125)[0] and "computed at 125 °C" in warning
    only_formulas = description("IGBT with Diode", energy("TurnOnLoss", None, "abs(i) * T"))
    assert "set temperature" in refusal(only_formulas, None, temperature=None)


def test_a_long_table_is_thinned():
    amperes = np.linspace(0, 600, 601)
    device, warnings = read(igbt_with("", amperes=amperes))
    assert warnings == [] and len(device.turn_on.currents) <= 100
    expected = made.turn_on(amperes[30:], 600, 100)
    assert device.turn_on.at(amperes[30:]) == pytest.approx(expected, rel=1e-3)


def test_a_formula_that_a_hundred_points_cannot_follow_gets_a_warning():
    device, (warning,) = read(igbt_with("1e-3 * (2 + sin(i / 10))", None))
    assert len(device.turn_on.currents) <= 100 and "too uneven for 100 points" in warning


def test_zero_energy_gets_a_warning_if_it_is_not_an_error():
    assert read(igbt_with("0 * E"))[1] == [
        "switch.xml: TurnOnLoss is missing or zero at 600 V and 300 A"
    ]
    (warning,) = read(igbt_with("1e-7 * i * (500 - i)", None))[1]
    assert "TurnOnLoss is negative at 5" in warning


ENTITY = '<!DOCTYPE a [<!ENTITY e SYSTEM "diode.xml">]>\n<Semi'
TWO_DEVICES = "</SemiconductorData><SemiconductorData/>"
BAD_SWITCHES = {
    "a diode, but is given as the switch": DIODE,
    "the class 'Thyristor' is not understood": IGBT.replace("IGBT", "Thyristor"),
    "TurnOnLoss and TurnOffLoss are missing or zero": description("IGBT", energy("TurnOnLoss")),
    "TurnOnLoss: the loss is negative at 150 A": igbt_with("E - 2e-2 * (i == 150)"),
    "TurnOnLoss: the formula has no finite value at": igbt_with("sqrt(i - 9)", None),
    "TurnOnLoss: the formula uses the unknown function 'erf'": igbt_with("erf(E)"),
    "the formula uses 'E', which the file does not define": igbt_with("2 * E", None),
    "there is no default for Rg_On (1 to 10)": igbt_with("E * Rg_On", head=GATE_RESISTANCE),
    "the ComputationMethod 'Spline'": IGBT.replace("Table only", "Spline"),
    "the ComputationMethod ''": igbt_with("2 * E").replace("Table and formula", ""),
    "there is no formula": IGBT.replace("Table only", "Formula only"),
    "the element 'Offset' in <TurnOnLoss>": IGBT.replace("<Energy", "<Offset/><Energy"),
    "the element 'GateLoss'": description("IGBT", TURN_ON, TURN_OFF, "<GateLoss/>"),
    "the gate 'half' is unknown": description("IGBT", TURN_ON, conduction(gate="half")),
    "<TurnOnLoss> occurs 2 times": description("IGBT", TURN_ON, TURN_ON),
    "<SemiconductorData> occurs 2 times": IGBT.replace("</SemiconductorData>", TWO_DEVICES),
    "'Rg_On' is defined twice": igbt_with("E", head=2 * GATE_RESISTANCE),
    "<VoltageAxis> is missing": IGBT.replace(element("VoltageAxis", 0, 400, 800), ""),
    "a <Voltage> has 5 entries, but <CurrentAxis> has 4": IGBT.replace("0 50 150", "0 150"),
    "a <Energy> has 2 entries, but <TemperatureAxis> has 3": IGBT.replace("25 150", "25 99 150"),
    "<CurrentAxis> must ascend, but 150 follows 500": IGBT.replace("0 50 150", "0 500 150"),
    "'NaN' in <Voltage>": IGBT.replace("<Voltage>0.0", "<Voltage>NaN"),
    "'0,001' in the scale of <Energy>": IGBT.replace('"0.001"', '"0,001"'),
    "a DOCTYPE and its entities are not allowed": IGBT.replace("<Semi", ENTITY, 1),
    "not valid XML: no element found: line": IGBT[:-24],
    "not a PLECS thermal description; it starts with 'html'": "<html/>",
    "not an XML file": b"PK\x03\x04\x14\0\0\0",
}


@pytest.mark.parametrize("message", BAD_SWITCHES)
def test_an_error_names_the_file_and_the_cause(message):
    found = refusal(BAD_SWITCHES[message])
    assert found.startswith("switch.xml: ") and message in found


def test_other_errors(tmp_path):
    assert refusal(IGBT, IGBT).startswith("diode.xml: this IGBT file describes no diode")
    assert refusal(IGBT, None).startswith("switch.xml: this IGBT file describes no diode")
    assert "larger than 5 MB" in refusal(IGBT + " " * 5_000_000)
    assert "'rg' is not a variable; there are no variables" in refusal(given={"rg": 1})
    switch = igbt_with("E", head=GATE_RESISTANCE)
    assert "'rg' is not a variable; the variables are Rg_On, RgOff" in refusal(
        switch, given={"rg": 1}
    )
    twins = igbt_with("E * Rg * RG", head=variables(Rg=(1, 1, 9), RG=(1, 1, 9)))
    assert "two variables are called rg" in refusal(twins, given={"rg": 2})
    with pytest.raises(InputError, match="cannot read the device file"):
        read_device_files(tmp_path / "absent.xml", None, 100, {}, 600, 300)


SAVED = {
    "byte order mark and CRLF": IGBT.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 that is declared as UTF-8": IGBT.encode("utf-16"),
    "Latin-1": IGBT.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "Shift JIS": IGBT.replace("Müller", "試験").replace("UTF-8", "Shift_JIS").encode("shift_jis"),
    "an empty line first": "\n" + IGBT,
    "no declaration or namespace": IGBT.partition("\n")[2].replace("xmlns", "source"),
    "version 1.0": IGBT.replace(element("ComputationMethod", "Table only"), ""),
    "a comment in a row": IGBT.replace("0 50 150", "0\t50 <!-- A -->\n\u00a0150"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_reads_the_same_however_it_is_saved(name):
    assert SAVED[name] != IGBT and read(SAVED[name]) == read()


CONFIG = """
pulse_number: 9
alpha: 0
frequency: 400 Hz
bus: 600 V
rated_current: 200 A
current_angle: 30
modulation_index: 0.8
devices: {switch: switch.xml, diode: diode.xml, temperature: 100, variables: {Rg_On: 6}}
output: a.h5
"""


def test_a_table_outlives_its_files_and_check_notices_a_change(cli):
    def linear(joules_per_ampere):
        return lambda i, v, t: joules_per_ampere * i * abs(v) / 600

    def switch_with(formula):
        turn_on = energy("TurnOnLoss", linear(1e-5), formula)
        losses = turn_on, energy("TurnOffLoss", linear(4e-5)), conduction(made.switch_drop)
        return save("switch.xml", description("IGBT", *losses, head=GATE_RESISTANCE))

    recovery = energy("TurnOffLoss", linear(1e-5), volts=(-800, 0))
    diode = save("diode.xml", description("Diode", recovery, conduction(made.diode_drop)))
    switch = switch_with("E * Rg_On / 2")
    config = save("a.yaml", CONFIG)
    assert "warning" not in cli("sweep a.yaml -j 1").output
    cli("sweep a.yaml --check")
    switch_with("E * Rg_On / 2.1")
    assert "devices differs" in cli("sweep a.yaml --check", status=1).output
    for path in (switch, diode, config):
        path.unlink()
    assert "no faults" in cli("verify a.h5").output
    # Every edge costs 40 µJ for each ampere, whichever way it goes.
    (row,) = pwmopt.load_table("a.h5").rows()
    edges = np.concatenate([row.edges, row.edges + 0.5])
    amperes = 200 * np.sqrt(2) * np.sin(2 * np.pi * edges - np.radians(30))
    assert row.switching_loss == pytest.approx(3 * 400 * 4e-5 * np.abs(amperes).sum())
