"""The losses and the other stresses, in each output."""

import csv
import json
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import loadmat

import pwmopt
from pwmopt.report import loss_summary
from pwmopt.table import reader
from tests.support.device_curves import OUTER, OUTER_KEYS, functions_of
from tests.support.shared_files import copy_table
from tests.support.switched_circuits import sampled_levels, stepped_losses

RATING = {"frequency": 600, "bus": 800, "rated_current": 280}
KEYS = RATING | {
    "angles": [3, 5],
    "load": {"R": 0.01, "L": 1e-4},
    "current_angle": [0, 60],
    "devices": OUTER_KEYS,
    "modulation_index": [0.3, 0.4, 0.5, 0.95, 1.05, 1.102],
    "min_pulse": "8 us",
    "effort": 0.2,
}
ENERGIES = "turn_on:14mJ,turn_off=10mJ, recovery: 2 mJ,test_voltage:800V,test_current:400A"
POINT = "--alpha 0 --frequency 600 --bus 800 --rated-current 280 --current-angle 20 -j 1"
TIMES = (np.arange(36_000) + 0.5) / 36_000


@pytest.fixture
def hot(tmp_path):
    return pwmopt.load_table(copy_table("hot", KEYS, tmp_path))


def stepped(edges, levels, lag):
    amperes = 280 * np.sqrt(2) * np.sin(2 * np.pi * TIMES - np.radians(lag))
    states = sampled_levels(edges, levels, 1, TIMES)
    return stepped_losses("two_level", states, amperes, 1 / 600, functions_of(OUTER), None)


def exported_rows(cli):
    return json.loads(cli("export hot.h5 --json -o -").stdout)["rows"]


def best_carrier(row):
    return min(filter(None, (row["equal_loss_thd_svpwm"], row["equal_loss_thd_dpwm"])), default=1)


def test_the_api_and_each_export_have_the_losses_of_a_stepped_circuit(hot, cli):
    cli("export hot.h5 --csv --mat")
    lines = list(csv.DictReader(Path("hot.csv").read_text().splitlines()))
    all_series = loadmat("hot.mat", simplify_cells=True)["series"]
    assert 0 < sum(not row.solved for row in hot.rows()) < len(lines)
    for index, (row, record) in enumerate(zip(hot.rows(), exported_rows(cli), strict=True)):
        line, series = lines[index], all_series[index // 6]
        assert series["current_angle"] == row.current_angle
        if not row.solved:
            assert (record["conduction_loss"], record["hottest_device"]) == (None, None)
            assert line["conduction_loss"] == line["hottest_device"] == ""
            assert np.isnan(series["conduction_loss"][index % 6])
            continue
        switching, conduction = stepped(row.edges, row.leg_level, row.current_angle)
        losses, with_ripple = row.pattern.losses, row.pattern.losses_with_ripple
        assert losses.conduction_by_device == pytest.approx(conduction, rel=2e-3, abs=1e-3)
        assert losses.conduction == pytest.approx(3 * conduction.total(), rel=1e-3)
        assert losses.switching == pytest.approx(row.switching_loss)
        if row.current_angle:  # otherwise an edge lies exactly on the current's zero
            assert losses.switching_by_device == pytest.approx(switching, rel=1e-3)
        totals = switching + conduction
        assert totals[losses.hottest_device] == pytest.approx(max(totals.values()), rel=5e-3)
        assert record["hottest_device"] == line["hottest_device"] == losses.hottest_device
        assert series["hottest_device"][index % 6] == losses.hottest_device
        expected = {
            "conduction_loss": losses.conduction,
            "switching_loss_D2": losses.switching_by_device["D2"],
            "conduction_loss_S1": losses.conduction_by_device["S1"],
            "switching_loss_with_ripple": with_ripple.switching,
            "conduction_loss_with_ripple": with_ripple.conduction,
            "capacitor_current": row.pattern.capacitor_current,
            "common_mode_rms": row.pattern.common_mode_rms,
        }
        for name, value in expected.items():
            found = record[name], float(line[name]), series[name][index % 6]
            assert found == pytest.approx((value,) * 3), name
        assert (record["equal_loss_thd_dpwm"] or np.nan) == pytest.approx(
            row.pattern.equal_loss_thd_dpwm, nan_ok=True
        )


def test_the_summary_names_exactly_the_rows_that_a_carrier_beats(hot, cli, monkeypatch):
    rows = [row for row in exported_rows(cli) if row["status"] == 0]
    beaten = [x for x in rows if best_carrier(x) < x["thd"]]
    assert 0 < len(beaten) < len(rows)
    info = json.loads(cli("info hot.h5 --json").stdout)
    named = [
        row
        for series in info["series"]
        for win in series["carrier_wins"]
        for row in rows
        if all(row[name] == series[name] for name in ("pulse_number", "current_angle"))
        and win["m_from"] <= row["m"] <= win["m_to"]
    ]
    assert named == beaten
    assert info["conduction_loss_max"] == max(row["conduction_loss"] for row in rows)
    assert info["devices"]["outer"]["turn_on"]["values"] == pytest.approx([1e-3, 15e-3])
    text = cli("info hot.h5").stdout
    assert f"SVPWM or DPWM has a lower THD in {len(beaten)} of" in text
    assert re.search(r"current_angle +0, 60\n", text) and "turn-on 14.9 mJ" in text

    whole = [summary.wins for _, summary in loss_summary.summarise_losses(hot)]
    monkeypatch.setattr(reader, "_EDGES_PER_PIECE", 1)
    pieces = [summary.wins for _, summary in loss_summary.summarise_losses(hot)]
    assert [[(x.m_from, x.m_to, x.rows, x.carrier) for x in wins] for wins in pieces] == [
        [(x.m_from, x.m_to, x.rows, x.carrier) for x in wins] for wins in whole
    ]


@pytest.mark.slow
def test_the_figure_shows_the_carriers_and_where_they_win(hot, cli, pump):
    cli("plot hot.h5 --kind loss --m 0.4 -o loss.svg")
    picture = Path("loss.svg").read_text("utf-8")
    for label in ("SVPWM", "DPWM with the best clamp", "pwmopt, where carrier PWM is better"):
        assert f"<!-- {label} -->" in picture
    assert "add devices" in cli("plot pump.h5 --kind loss", status=2).stderr


@pytest.mark.slow
def test_the_report_has_the_losses_and_the_margin_of_their_limit(cli, tmp_path):
    keys = KEYS | {"angles": 4, "current_angle": 30, "limits": {"switching_loss": 330}}
    rows = [*pwmopt.load_table(copy_table("limited", keys, tmp_path)).rows()]
    margin = 1 - np.nanmax([row.switching_loss for row in rows]) / 330
    info = json.loads(cli("info limited.h5 --json").stdout)
    assert info["limits"]["switching_loss"] == 330
    assert info["switching_loss_margin"]["in_rows"] == pytest.approx(margin)
    page = cli("report limited.h5 -o -").stdout
    assert f"worst nominal margin to the limit of 330 W: {100 * margin:.2f} % in a row" in page
    assert f"<td>{rows[0].pattern.losses.conduction:.0f} W</td>" in page
    assert "THD against switching loss" in page and "SVPWM or DPWM has a lower THD in" in page


def test_a_damaged_table_still_has_a_summary(hot, cli):
    with h5py.File("hot.h5", "r+") as file:
        for group in (
            each for each in file.values() if isinstance(each, h5py.Group) and "edges" in each
        ):
            group["edges"][0, 0, 0], group["edges"][0, 0, 1, 2] = np.nan, 1e300
    assert "at a sinusoidal current" in cli("info hot.h5").stdout


def test_solve_says_when_a_carrier_wins_and_what_is_unknown(cli):
    low = cli(f"solve --N 11 --m 0.4 {POINT} --devices '{ENERGIES}'").stdout
    assert re.search(r"DPWM.* at the same loss .*carrier PWM is better", low)
    assert "unknown; devices has no voltage drops" in low and "ripple" not in low
    high = cli(f"solve --N 11 --m 1 {POINT} --devices '{ENERGIES}'").stdout
    assert "at the same loss" in high and "is better" not in high
    over = cli(f"solve --N 11 --m 1.05 {POINT} --devices '{ENERGIES}'").stdout
    assert "no baseline; m is above 1" in over
    record = json.loads(cli(f"solve --N 11 --m 1 {POINT} --devices '{ENERGIES}' --json").stdout)
    assert f"{record['switching_loss']:.1f} W" in high and "conduction_loss" not in record


def test_each_key_asks_for_its_own_figures(cli):
    def fields(flags):
        return set(json.loads(cli(f"solve --angles 3 --m 0.9 {flags} --json").stdout))

    plain = fields("--alpha 0 -j 1")
    assert fields(POINT) - plain == {"current_angle", "capacitor_current", "common_mode_rms"}
    pattern = pwmopt.score_pattern([16, 22], unit="degrees", alpha=0)
    assert pattern.losses is None and pattern.losses_with_ripple is None
    numbers = pattern.capacitor_current, pattern.torque_ripple, pattern.equal_loss_thd_dpwm
    assert np.isnan(numbers).all()


def test_score_measures_a_shifted_pattern_against_its_own_fundamental(hot, cli):
    row = hot.row(N=7, current_angle=60, m=0.95)
    Path("mine.csv").write_text(",".join(f"{360 * x + 2:.9f}" for x in row.edges))
    Path("config.yaml").write_text(json.dumps({"devices": OUTER_KEYS}))
    line = "score mine.csv --unit degrees --direction across --columns 1-7"
    line += f" {POINT.replace('20', '60')}"
    line += " --devices config.yaml --effort 0.1"
    (scored,) = json.loads(cli(f"{line} --json").stdout)["rows"]
    assert scored["switching_loss"] == pytest.approx(row.switching_loss)
    assert scored["capacitor_current"] == pytest.approx(row.pattern.capacitor_current)
    text = cli(line).stdout
    assert f"{row.pattern.losses.conduction_by_device['D1']:.4g}" in text

    Path("mine.csv").write_text("5,10,15,20,25,30,35")
    scored = json.loads(cli(f"{line} --symmetry half --json").stdout)
    change = scored["rows"][0]["best_switching_loss"] / scored["rows"][0]["switching_loss"] - 1
    assert f"with {100 * abs(change):.1f} % {'more' if change > 0 else 'less'}" in scored["verdict"]


def test_score_reads_an_export_that_has_losses(hot, cli):
    for flags in ("--csv", "--mat", "--csv --quarter"):
        cli(f"export hot.h5 {flags} --N 7 --current-angle 60 --m-max 0.5")
        line = f"score hot.{flags.split()[0][2:]} --R 0.01 --L 0.1mH --frequency 600 -j 1"
        scored = json.loads(cli(f"{line} --effort 0.1 --json").stdout)["rows"][-1]
        assert scored["thd"] == pytest.approx(hot.row(N=7, current_angle=60, m=0.5).thd)


def test_a_scored_pattern_has_the_devices_of_its_converter():
    def losses(levels, **devices):
        keys = RATING | {"alpha": 0, "current_angle": 20, "devices": OUTER_KEYS | devices}
        return pwmopt.score_pattern([20, 50], unit="degrees", levels=levels, **keys).losses

    npc, t_type, cascade = losses(3), losses(3, topology="t_type"), losses(5)
    assert "D5" in npc.conduction_by_device and "D5" not in t_type.conduction_by_device
    amperes = 280 * np.sqrt(2) * np.sin(np.radians(np.array([20, 50, 130, 160]) - 20))
    joules = functions_of(OUTER)
    energy = joules["turn_off"](amperes[[0, 1, 3]]).sum()
    energy += joules["turn_on"](amperes[2]) + joules["recovery"](amperes[2])
    assert npc.switching == pytest.approx(6 * 600 * energy / 2)  # each device switches 400 V
    assert (cascade.hottest_device, cascade.switching_by_device) == (None, {})
    assert cascade.conduction > npc.conduction


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("igbt.xml", "takes a config file, or keys like switch:igbt.xml"),
        ("missing.yaml", "cannot read the config missing.yaml"),
        ("plain.yaml", "plain.yaml has no `devices`"),
        ("{turn_on: 1", "--devices: not valid YAML"),
        ("turn_on:1mJ,turn_on:2mJ", "duplicate key"),
        (f"{ENERGIES},mosfett:true", "mosfet"),
    ],
)
def test_a_mistake_in_the_devices_flag_is_named(cli, value, message):
    Path("plain.yaml").write_text("alpha: 0\n")
    assert message in cli(f"solve --N 7 --m 0.9 {POINT} --devices '{value}'", status=2).stderr
