"""The errors in the config of a filter or a machine."""

from pathlib import Path

import pytest

LCL = "load: {L1: 0.4 mH, C: 850 uF, L2: 0.6 mH}\nfrequency: 50\n"
IPM = "load: {Ld: 0.2 mH, Lq: 0.5 mH, voltage_angle: 120}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LCL.replace("850", "861.6"), "349.99 Hz, is undamped and falls on harmonic 7 of 50 Hz"),
        (LCL.replace("50\n", "[50, 70.47]\n"), "falls on harmonic 5 of 70.47 Hz"),
        (LCL.replace(", L2: 0.6 mH", ""), "load.L2: missing"),
        (LCL.replace("850 uF", "850 uH"), "is an inductance; give a capacitance"),
        (LCL.replace("850 uF", "[1 uF, 2 uF]"), "expected one number"),
        (
            LCL.replace("}", ", R: 1}"),
            "load.R: does not belong to this type of load; the keys of this LCL filter are",
        ),
        (LCL.replace("}", ", Lg: 1 mH}"), "L2 and R2 include the grid"),
        (LCL.replace("frequency: 50\n", ""), "a load needs a frequency"),
        (LCL + "rated_current: 5 A", "TDD also needs the DC-link voltage"),
        (LCL + "max_order: 4", "excludes all harmonics"),
        (IPM + "phases: 1", "a salient machine has three phases"),
        (IPM + "frequency: [50, 60]", "a machine's axis is voltage_angle"),
        (IPM + "bus: 400\nrated_current: 5", "amperes need a frequency"),
        (IPM.replace("120", "400"), "give -360 to 360 degrees"),
        (IPM.replace(", voltage_angle: 120", ""), "load.voltage_angle: missing"),
        ("alpha: 0\nbus: 400\nrated_current: 5", "amperes need the component values of the load"),
        ("objective: current", "add alpha or load"),
    ],
)
def test_a_bad_load_is_named(cli, text, message):
    Path("a.yaml").write_text(f"angles: 3\nmodulation_index: 0.8\n{text}\n")
    assert message in cli("sweep a.yaml", 2).stderr


def test_a_resonance_may_lie_on_an_order_that_is_damped_or_absent(cli):
    for load in (LCL.replace("850 uF", "861.6 uF, Rc: 5 mohm"), LCL.replace("850", "521.2")):
        Path("a.yaml").write_text(f"pulse_number: 9\nmodulation_index: 0.8\n{load}")
        assert "family        quarter" in cli("sweep a.yaml --dry-run").stdout
