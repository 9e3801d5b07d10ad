"""Where the compiled modulator runs the carrier in place of a gear, judged by its edges."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import pwmopt
from pwmopt.model.loads.rl import INDUCTANCE
from pwmopt.model.ripple import modulator_carrier_peak, modulator_carrier_ripple
from pwmopt.report.figures.gears import run_up
from pwmopt.table.reader import table_drive
from tests.support.config_text import drive_config
from tests.support.drive_table import DRIVE
from tests.support.rig import ANGLE, CLOCK, PERIOD, Rig, call, steps
from tests.support.tools import ROOT

LEG_LIMIT_HZ, SAMPLES = 1000, 32
INDUCTIVE = {"alpha": 0}
RESISTIVE = {"load": {"R": 10, "L": "2 mH"}}
SALIENT = {"load": {"Ld": "1 mH", "Lq": "3 mH", "voltage_angle": [90, 170]}}


def swept(name, levels, drive, **keys):
    drive = {"max_switching_frequency": LEG_LIMIT_HZ / (levels - 1), "max_frequency": 150} | drive
    keys = {"levels": levels, "drive": drive, "min_pulse": "20 us"} | keys
    return pwmopt.run_sweep(keys, output=f"{name}.h5", jobs=1).table


def rig_of(table):
    (folder := Path(table.path.stem).absolute()).mkdir()
    return Rig(table, folder, checks=())


def rms_ripple(rig, frequency, m, load=INDUCTIVE, degrees=0):
    """In V0 times seconds, after the start, and up to a constant factor for a machine."""
    calls = [call(ANGLE, round(degrees / 360 * 2**32))] * (load is SALIENT)
    trace = rig.run(*calls, steps(frequency, m, 0.1, seconds=0.15))
    flux = trace.error(SAMPLES).ravel() / CLOCK
    time = np.arange(len(flux)) * PERIOD / SAMPLES / CLOCK
    if load is RESISTIVE:
        jw = 2j * np.pi * np.fft.fftfreq(len(flux), time[1])
        flux = np.fft.ifft(np.fft.fft(flux) * jw / (jw + 10 / 2e-3))
    if load is SALIENT:
        flux *= np.exp(-2j * np.pi * (0.1 + frequency * time - degrees / 360))
        flux = flux.real + 1j * flux.imag / 3
    return np.sqrt(np.mean(np.abs(flux[time > 0.03]) ** 2)), trace


def steady_peak(trace):
    """In V0 times ticks. It is the median over four spans of 30 ms, to leave out single events."""
    return np.median(trace.peaks()[300:].reshape(4, -1).max(axis=1))


@pytest.mark.parametrize(("levels", "rms_error", "peak_error"), [(2, 0.01, 0.1), (3, 0.04, 0.15)])
def test_the_model_of_the_carrier_matches_the_compiled_one(levels, rms_error, peak_error):
    keys = {"angles": [1], "alpha": 0, "modulation_index": [0.5]}
    free_limit = 1040 / (levels - 1)  # the model is of a carrier that is not locked
    table = swept("t", levels, {"carrier_below": 1, "max_switching_frequency": free_limit}, **keys)
    rig, drive = rig_of(table), table_drive(table)
    for frequency in (21, 58, 88, 131):
        for m in (0.12, 0.27, 0.4, 0.6, 0.85):
            measured, trace = rms_ripple(rig, frequency, m)
            model = modulator_carrier_ripple(drive, INDUCTANCE, np.array(m), np.array(frequency))
            assert not trace.gear.any() and model == pytest.approx(measured, rel=rms_error)
            peak = modulator_carrier_peak(drive, np.array(m), np.array(frequency)) * CLOCK
            assert peak == pytest.approx(steady_peak(trace), rel=peak_error)


@pytest.mark.parametrize(
    ("levels", "load", "degrees"),
    [(2, INDUCTIVE, 0), (3, INDUCTIVE, 0), (2, RESISTIVE, 0), (2, SALIENT, 90), (2, SALIENT, 170)],
    ids=["two levels", "three levels", "resistive", "q axis", "d axis"],
)
def test_of_the_carrier_and_the_best_gear_the_one_with_less_ripple_runs(levels, load, degrees):
    keys = {"angles": [2, 5, 8], "modulation_index": [0.2, 0.45, 0.7, 0.9]} | load
    chosen = rig_of(swept("chosen", levels, {}, **keys))
    geared = rig_of(swept("geared", levels, {"carrier_below": 0.8}, **keys))
    carrier = rig_of(swept("carrier", levels, {"carrier_below": 1}, **keys | {"angles": [1]}))
    gains = []
    for frequency in (52, 57, 66, 74, 82, 89, 107):
        for m in keys["modulation_index"]:
            (ripple, trace), (gear_ripple, gear_trace), (carrier_ripple, carrier_trace) = (
                rms_ripple(rig, frequency, m, load, degrees) for rig in (chosen, geared, carrier)
            )
            assert gear_trace.gear.all() and not trace.flagged("OFF_TABLE").any()
            peak, gear_peak, carrier_peak = map(steady_peak, (trace, gear_trace, carrier_trace))
            assert peak < 1.3 * gear_peak and ripple < 1.035 * gear_ripple, (frequency, m)
            assert ripple < 1.035 * carrier_ripple or carrier_peak > 1.1 * gear_peak, (frequency, m)
            gains.append(gear_ripple / ripple)
    assert max(gains) > 1.1


def test_the_carrier_does_not_replace_a_gear_with_a_much_lower_peak():
    keys = {"alpha": 0, "modulation_index": [0.8]}
    chosen = rig_of(swept("chosen", 2, {}, pulse_number=[9, 15], **keys))
    carrier = rig_of(swept("carrier", 2, {"carrier_below": 1}, pulse_number=[3], **keys))
    (ripple, trace), (carrier_ripple, carrier_trace) = (
        rms_ripple(rig, 76, 0.8) for rig in (chosen, carrier)
    )
    assert carrier_ripple < 0.96 * ripple and set(trace.gear) == {9}
    assert steady_peak(carrier_trace) > 1.3 * steady_peak(trace)


def test_long_minimum_pulses_keep_the_carrier_out_near_m_1():
    keys = {"angles": [1], "alpha": 0, "modulation_index": [0.5], "min_pulse": "120 us"}
    table = swept("t", 2, {"carrier_below": 1}, **keys)
    rig, drive = rig_of(table), table_drive(table)
    for m in (0.7, 0.9, 1):
        model = modulator_carrier_ripple(drive, INDUCTANCE, np.array(m), np.array(58))
        assert model == pytest.approx(rms_ripple(rig, 58, m)[0], rel=0.12)


def test_the_carrier_replaces_no_gear_with_under_seven_periods_in_a_turn():
    keys = {"pulse_number": [3, 15], "alpha": 0, "modulation_index": [0.5]}
    rig = rig_of(swept("t", 2, {}, **keys))
    assert [rig.run(steps(LEG_LIMIT_HZ / ratio, 0.5)).gear for ratio in (7.2, 6.9)] == [0, 3]


def test_noise_at_a_crossover_does_not_chatter_and_the_chart_shows_it(tmp_path):
    rig, noise = Rig(DRIVE, tmp_path), np.random.default_rng(6).standard_normal((2, 10_000))
    chart = run_up(DRIVE)
    crossovers = np.flatnonzero((chart.gear[:-1] == 0) & (chart.gear[1:] > 0))
    assert len(crossovers) > 1
    for speed in chart.speed[crossovers]:
        m = 1.1 * speed / 100
        assert rig.run(steps(0.99 * speed, m)).gear == 0 < rig.run(steps(1.02 * speed, m)).gear
        trace = rig.run(steps(speed * (1 + 0.003 * noise[0]), m + 0.002 * noise[1]))
        assert trace.flagged("CHANGED").sum() <= 1


@pytest.mark.parametrize(
    ("changes", "competes"),
    [
        ({}, True),
        (
            {"drive": "{max_switching_frequency: 900, max_frequency: 100, carrier_below: 0.8}"},
            False,
        ),
        ({"she": "[5]"}, False),
        ({"limits": "{voltage: {5: 50%}}"}, False),
        ({"objective": "voltage"}, False),
        ({"load": "{L1: 2 mH, C: 5 uF, Rc: 1 ohm, L2: 1 mH}"}, False),
    ],
    ids=lambda each: "".join(each) if isinstance(each, dict) else "",
)
def test_the_gears_keep_running_if_they_promise_more_or_the_config_says_so(cli, changes, competes):
    Path("fan.yaml").write_text(drive_config(modulation_index="[0.3]", **changes))
    summary = cli("sweep fan.yaml -j 1").stdout
    record = json.loads(cli("info tables/fan.h5 --json").stdout)["drive"]
    assert (record["carrier_below"], record["carrier_competes"]) == (0.8, competes)
    assert ("also at higher speeds, where it is better than the gears" in summary) == competes
    rig = rig_of(pwmopt.load_table("tables/fan.h5"))
    assert (rig.run(steps(62, 0.3)).gear == 0) == competes
    assert ("uint_least8_t pwm_crossovers" in Path("fan/pwm.h").read_text()) == competes


def test_check_sees_that_carrier_below_was_added_unless_the_table_does_not_record_it(cli):
    old = shutil.copy(ROOT / "tests/data/format_2.h5", "old.h5")
    with_key = pwmopt.load_table(old).config
    without_key = with_key.replace(" carrier_below: 0.8,", "")
    for name, text in {"with": with_key, "without": without_key}.items():
        Path(f"{name}.yaml").write_text(text)
        cli(f"sweep {name}.yaml -o old.h5 --check -j 1")
    cli("sweep without.yaml -o new.h5 -j 1")
    assert pwmopt.load_table("new.h5").config == without_key != with_key
    assert "drive" in cli("sweep with.yaml -o new.h5 --check", 1).stdout

    # In such a table, any value but the default shows that the key was set.
    for value, competes in ((0.8, True), (0.7, False)):
        with h5py.File(old, "r+") as file:
            file.attrs["drive_carrier_below"] = value
        assert json.loads(cli("info old.h5 --json").stdout)["drive"]["carrier_competes"] == competes
