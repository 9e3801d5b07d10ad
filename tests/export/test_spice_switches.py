"""A netlist with switches and gate signals, in ngspice."""

import re
from pathlib import Path

import numpy as np
import pytest

import pwmopt
from tests.support.ngspice import thd_and_fundamental
from tests.support.pins import Pins
from tests.support.players import CASES, HERTZ, TIMING
from tests.support.shared_files import shared_table
from tests.support.tools import run

RL = {"R": 10, "L": "20 mH"}
LCL = {"L1": "1 mH", "C": "20 uF", "L2": "1 mH"}
slow = pytest.mark.slow


def export_row(name, load, topology=None, **changes):
    keys = {key: value for key, value in TIMING.items() if key != "alpha"} | CASES[name].keys
    table = shared_table("p", keys | {"load": load, "modulation_index": 0.7} | changes)
    pwmopt.export_table(table, "spice", "ideal.cir")
    pwmopt.export_table(table, "spice", "switched.cir", switches=True, topology=topology)
    return Path("switched.cir").read_text()


def gate_pins(netlist, circuit):
    """In nanoseconds. The sources are in the gates' order, except S2 and S3 of an NPC leg."""
    sources = re.findall(r"^Vg\S+ \S+ 0 PWL\(0 (\d)(.*?)\+ \)", netlist, re.M | re.S)
    changes = []
    for index, (first, ramps) in enumerate(sources):
        gate = index ^ 3 if circuit.is_npc and index % 4 in (1, 2) else index
        points = np.array(ramps.replace("+ ", "").split(), dtype=float).reshape(-1, 4)
        is_inner = circuit.is_npc and gate % 4 in (1, 2)  # these are taken to have come on first
        changes += [(-(10**9) - is_inner * 10**6, 1 << gate)] * int(first)
        changes += [(round(5e8 * (start + end)), 1 << gate) for start, _, end, _ in points]
    times, bits = np.array(sorted(changes)).T
    is_last = np.diff(times, append=np.inf) > 0
    return Pins(circuit, times[is_last], np.bitwise_xor.accumulate(bits)[is_last])


@pytest.mark.parametrize(
    ("name", "load", "topology"),
    [
        ("cascade", RL, None),
        pytest.param("bipolar", LCL, None, marks=slow),
        pytest.param("unipolar", RL, "npc", marks=slow),
        pytest.param("two_level", LCL, None, marks=slow),
        pytest.param("npc", {"R": 0, "L": "1 mH"}, None, marks=slow),
        pytest.param("half", RL, None, marks=slow),
        pytest.param("unequal", RL, None, marks=slow),
    ],
)
def test_the_switches_give_the_current_of_ideal_legs(name, load, topology):
    export_row(name, load, topology)
    switched, ideal = map(thd_and_fundamental, ("switched.cir", "ideal.cir"))
    count = 1 if load is LCL else 2  # no fundamental flows behind the filter
    assert switched[:count] == pytest.approx(ideal[:count], rel=0.01)


@pytest.mark.parametrize("name", ["cascade", "two_level", "npc"])
def test_the_gate_signals_keep_the_dead_time_and_rotate_the_cells(name):
    pins, period = gate_pins(export_row(name, RL), CASES[name].circuit), 1e9 / HERTZ
    pins.assert_safe(1999, 19_999)
    assert np.diff(pins.times).min() <= 2001
    if name == "cascade":
        assert pins.cell_powers(period, period, 3, 30) == pytest.approx([1 / 3] * 3, abs=1e-6)


def test_the_netlist_has_only_lines_that_ltspice_takes_too():
    lines = [line for line in export_row("npc", LCL).splitlines()[1:] if line and line[0] != "*"]
    directives = {line.split()[0] for line in lines if line[0] == "."}
    assert directives == {".options", ".model", ".subckt", ".ends", ".tran", ".four", ".end"}
    assert {line[0] for line in lines} <= set("BCLRSVX+.") and all(map(str.isascii, lines))


def test_a_simulation_that_stops_early_prints_no_thd():
    netlist = export_row("bipolar", RL)
    Path("cut.cir").write_text(re.sub(r"(\.tran \S+) 0.04 ", r"\1 0.03 ", netlist))
    output = run("ngspice", "-b", "cut.cir", status=1).stdout
    assert "stopped early" in output and "thd_percent" not in output
