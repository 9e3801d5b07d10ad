"""`tolerances`, `grid_harmonics` and `grid_voltage` in a config."""

import math
from pathlib import Path

import pytest

from pwmopt.model.tolerances import Span
from tests.support.config_text import config_with, drive_config, read_with_warnings, refusal
from tests.support.plecs_files import TURN_ON, description, energy, save

LCL = "load: {L1: 0.35 mH, C: 420 uF, Rc: 4 mohm, L2: 0.875 mH}"
RATED = "bus: 4840", "rated_current: 1650"
IEEE = "limits: {current: ieee519, short_circuit_ratio: 35}"
GRID = "grid_voltage: 3150"


def lcl_config(*lines):
    given = {line.partition(":")[0] for line in lines}
    return config_with(
        *lines, *(x for x in (LCL, IEEE, *RATED) if x.partition(":")[0] not in given)
    )


def criteria(*lines):
    return read_with_warnings(lcl_config(*lines))[0].settings.axes.criteria


@pytest.mark.parametrize(
    "written", ["10%", "0.1", "10 %", "±10%", "+-10 %", "+/- 10%", "[-10%, +10%]", "[10%, -10%]"]
)
def test_a_share_reads_alike_however_it_is_written(written):
    assert criteria(f"tolerances: {{c: {written}}}").tolerances.parts == (("C", Span(0.9, 1.1)),)


def test_ends_may_have_units_and_a_resistance_may_start_at_0():
    written = "{L2: [1.2 mH, 600 uH], R1: [0, 2 mohm], frequency: [49, 50.5], bus: [0, 5%]}"
    tolerances = criteria(f"tolerances: {written}").tolerances
    assert dict(tolerances.parts) == {"L2": (6e-4, 1.2e-3, False), "R1": (0, 2e-3, False)}
    assert (tolerances.frequency, tolerances.bus) == (Span(0.98, 1.01), Span(1, 1.05))


def test_tolerances_of_0_change_nothing():
    plain, zero = (read_with_warnings(lcl_config(x))[0] for x in ("seed: 0", "tolerances: {C: 0}"))
    assert zero.settings.text == plain.settings.text


def test_a_range_of_ratios_moves_the_grids_part_of_l2_and_takes_the_weakest_class():
    found = criteria("tolerances: {L2: 10%, short_circuit_ratio: [10, 50]}", GRID)
    henries = 3150**2 / (math.sqrt(3) * 3150 * 1650) / (100 * math.pi)  # V² over VA, over ω
    own = 0.875e-3 - henries / 35
    ends = 0.9 * own + henries / 50, 1.1 * own + henries / 10
    assert found.tolerances.ends("L2", 0.875e-3) == pytest.approx(ends)
    assert (found.limits.tdd, criteria("tolerances: {L2: 10%}").limits.tdd) == (0.05, 0.08)


def test_a_time_holds_at_the_highest_frequency():
    lines = "tolerances: {frequency: 2%}", "min_pulse: 40 us", "dead_time: 10 us"
    axes = read_with_warnings(lcl_config(*lines))[0].settings.axes
    assert (axes.min_pulse[0], axes.dead_time[0]) == pytest.approx((51 * 50e-6, 51 * 10e-6))


def test_the_canonical_text_gives_the_same_settings():
    tolerances = "tolerances: {C: 7%, L1: [0.3 mH, 0.4 mH], short_circuit_ratio: [10, 50], bus: 3%}"
    limits = "limits: {current: ieee519, short_circuit_ratio: 15, voltage: en50160}"
    text = lcl_config(tolerances, limits, GRID, "grid_harmonics: {5: 2%, 2: 0.1%, 7: 0}")
    settings = read_with_warnings(text)[0].settings
    again = read_with_warnings(settings.text)[0].settings
    assert (again.text, again.axes.criteria) == (settings.text, settings.axes.criteria)
    assert settings.axes.criteria.grid_harmonics == ((2, 0.001), (5, 0.02))


def test_en_50160_limits_the_thd_unless_another_limit_is_given():
    assert criteria("limits: {voltage: en50160}").limits.voltage_thd == 0.08
    assert criteria("limits: {voltage: en50160, voltage_thd: 5%}").limits.voltage_thd == 0.05
    assert criteria("limits: {voltage: {5: 6%}}").limits.voltage_thd == 0


RATIOS = "tolerances: {short_circuit_ratio: [10, 50]}"
MACHINE = "load: {Ld: 1 mH, Lq: 2 mH, voltage_angle: 100}"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["tolerances: 10%"], "expected keys with values, like {L1: 10%"),
        (["tolerances: {C: 10}"], "for per cent, write 10%"),
        (["tolerances: {C: 40 uF}"], "is not a percentage; give a percentage for both directions"),
        (["tolerances: {C: -10%}"], "for one direction write [-10%, 0%]"),
        (["tolerances: {C: +5%}"], "for one direction write [0%, +5%]"),
        (["tolerances: {C: +5%/-10%}"], "is not a single percentage"),
        (["tolerances: {C: 380-440 uF}"], "[380 uF, 440 uF]"),
        (["tolerances: {C: 100%}"], "reaches 0 or less"),
        (["tolerances: {C: }"], "give a percentage for both directions"),
        (["tolerances: {C: [90%, 110%]}"], "are changes from the nominal value"),
        (["tolerances: {C: [-10%, 440 uF]}"], "both ends in per cent, or both with their unit"),
        (["tolerances: {C: [380 uF]}"], "or the two ends"),
        (["tolerances: {C: [380 uH, 440 uH]}"], "is an inductance"),
        (["tolerances: {C: [0.9, 1.1]}"], "does not include the nominal 420 uF"),
        (["tolerances: {R1: 10%}"], "the nominal value is 0, so give the two ends"),
        (["tolerances: {L: 10%}"], "does not belong to this LCL filter; use L1, C"),
        (["tolerances: {Ld: 10%}", MACHINE], "a machine's parameters cannot have a tolerance"),
        (["tolerances: {frequency: gear}"], "only a drive has gears"),
        (["tolerances: {frequency: [49, 61]}", "frequency: [50, 60]"], "must be a percentage"),
        (["tolerances: {admittance: none.csv}"], "none.csv"),
        (["tolerances: {admittance: a.csv}", MACHINE], "the nominal load must be"),
        (["load: {admittance: [a.csv, b.csv]}"], "list the other files as tolerances"),
        ([RATIOS], "add grid_voltage"),
        ([RATIOS, GRID, "limits: {current: ieee519}"], "needs the nominal short-circuit ratio"),
        ([RATIOS, GRID, "limits: {tdd: 5%, short_circuit_ratio: 5}"], "include the nominal 5"),
        (
            [RATIOS, "grid_voltage: 31.5 kV"],
            "L2 must include the grid's inductance, which is 1.002 mH",
        ),
        ([RATIOS, GRID, "frequency: [50, 60]"], "needs one value of frequency"),
        (["tolerances: {short_circuit_ratio: [10, 50], L2: [0.6 mH, 1 mH]}", GRID], "already"),
        (["tolerances: {short_circuit_ratio: 10}"], "the lowest and the highest ratio"),
        (["limits: {current: ieee519, short_circuit_ratio: [10, 50]}"], "range as tolerances"),
        (
            ["tolerances: {C: 25%, Rc: 100%}"],
            "the resonance reaches the 11th harmonic at C -20.25 %, Rc -100 %, and with no"
            " resistance",
        ),
        (["grid_harmonics: 2%"], "expected harmonic orders with their percentages"),
        (["grid_harmonics: {5: 2}"], "write 2%"),
        (["grid_harmonics: {5: -2%}"], "out of range"),
        (["grid_harmonics: {1: 2%}"], "is not the order of a harmonic"),
        (["grid_harmonics: {5: 2%}", MACHINE], "cannot be computed for a salient machine"),
    ],
)
def test_a_mistake_is_named(lines, message):
    assert message in refusal(lcl_config(*lines))


def test_a_plecs_file_gives_the_loss_at_the_highest_bus():
    def squared(current, volts, celsius):
        return 3e-5 * current * (volts / 600) ** 2

    save(
        "igbt.xml",
        description("IGBT", TURN_ON, energy("TurnOffLoss", squared, volts=(0, 600, 660))),
    )
    save("diode.xml", description("Diode", energy("TurnOnLoss"), energy("TurnOffLoss")))
    devices = "devices: {switch: igbt.xml, diode: diode.xml, temperature: 125}"
    lines = "bus: 600", "rated_current: 100", "current_angle: 0", "limits: {switching_loss: 121}"
    found = criteria(devices, *lines, "tolerances: {bus: 10%}")
    assert found.nominal_loss_limit == pytest.approx(100)


def test_parts_need_a_load_and_a_drive_needs_a_share():
    assert "give load" in refusal("P: 3\nalpha: 9\nmodulation_index: 0.5\ntolerances: {L: 5%}\n")
    assert "give a percentage, or gear" in refusal(
        drive_config(tolerances="{frequency: [50, 100]}")
    )


def test_a_further_admittance_must_cover_the_orders_and_is_never_overwritten():
    Path("short.csv").write_text("50,2\n500,0.2\n")
    Path("long.csv").write_text("40,2\n40000,0.002\n")
    assert "short.csv: the admittance covers" in refusal(
        lcl_config("tolerances: {admittance: short.csv}")
    )
    text = lcl_config("tolerances: {admittance: [long.csv]}", "output: long.csv")
    assert "would overwrite the measured admittance long.csv" in refusal(text)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "a component error of 10 % can move it to the 11th"),
        (["tolerances: {bus: 5%}"], "can move it to the 11th"),
        (["limits: {tdd: 5%}"], "can move it to the 11th"),
        (["limits: {current: {5: 4%, 13: 2%}}"], None),
        (["frequency: 55"], None),
        (["tolerances: {C: 10%}"], None),
        (["tolerances: {C: 0.5}"], "is read as 50 % in both directions"),
        (["tolerances: {C: 10%}", "limits: {voltage: {5: 3%}}"], "has no effect without a limit"),
        (
            ["grid_harmonics: {5: 1%}", "limits: {voltage: {5: 3%}}"],
            "has no effect without a limit",
        ),
        (["grid_harmonics: {3: 1%, 5: 1%}", "frequency: 55"], "dropped 3"),
        (["grid_harmonics: {5: 0.5}", "frequency: 55"], "write 0.5% if you meant that"),
        ([RATIOS, "grid_voltage: 1819", "modulation_index: [0.9, 1]"], "give the RMS line voltage"),
        (["grid_harmonics: {5: 1%}", "grid_voltage: 110 kV", "frequency: 55"], "above 69 kV"),
    ],
)
def test_a_likely_mistake_gets_one_warning(lines, message):
    # The resonance is at order 10.2 of 48 Hz, and at order 8.9 of 55 Hz.
    frequency = [] if "frequency: 55" in lines else ["frequency: 48"]
    warnings = read_with_warnings(lcl_config(*lines, *frequency))[1]
    assert [message in each for each in warnings] == ([True] if message else [])
