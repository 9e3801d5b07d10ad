"""`pwmopt simulate`, its profiles, and the models of ripple behind it and the gear chart."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from pwmopt.firmware.simulate.host import Flag
from pwmopt.firmware.simulate.profile_file import read_profile
from pwmopt.model.converter import TWO_LEVEL
from pwmopt.model.leg import Leg
from pwmopt.model.ripple import carrier_ripple, notched_leg, pattern_peak_ripple
from pwmopt.report.figures.gears import run_up
from tests.support.drive_table import DRIVE, steady_peak
from tests.support.oracles import fourier_thd, line_amplitudes
from tests.support.rig import CLOCK, Rig, steps
from tests.support.tools import need

NO_MACHINE = np.full(1, np.nan)
PLAIN = "time,frequency,m,phase\n0,50,0.6,0\n0.25,50,0.6,0\n0.25,50,0.85,18\n0.5,50,0.85,18\n"


@pytest.fixture(autouse=True)
def _drive(_in_a_scratch_folder):
    need("cc")
    shutil.copy(DRIVE.path, "d.h5")


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    return Rig(DRIVE, tmp_path_factory.mktemp("rig"), checks=())


def test_the_default_run_goes_through_every_gear_and_back(cli):
    record = json.loads(cli("simulate d.h5 --json").stdout)
    assert record["gears"] == [0, 1, 7, 9, 11, 13, 17, 21] and record["shortest_pulse"] >= 18e-6
    assert (
        730 < record["highest_switching_frequency"] <= 750 and 1 < record["worst_transient"] < 1.2
    )
    assert Path("d-run.png").read_bytes().startswith(b"\x89PNG")
    assert record["stage"] is None and record["warnings"] == []


def test_the_figures_of_a_profile_are_those_of_its_edges(cli, rig):
    Path("p.csv").write_text(PLAIN)
    record = json.loads(cli("simulate d.h5 --profile p.csv --json --bus 600V -o p.svg").stdout)
    trace = rig.run(steps(50, np.repeat([0.6, 0.85], 2500), np.repeat([0, 0.05], 2500)))
    shortest = min(np.diff(ticks).min() for ticks in trace.ticks)
    assert record["shortest_pulse"] == pytest.approx(shortest / CLOCK, abs=2e-8)
    assert record["highest_switching_frequency"] == pytest.approx(
        2 * trace.busiest(CLOCK / 4), abs=2
    )
    peak = np.abs(trace.error(100)).max()
    assert record["peak_ripple_current"] == pytest.approx(600 * peak / CLOCK / 2e-3, rel=0.02)
    steady = max(steady_peak(13, m, 50) for m in (0.6, 0.85))
    assert record["worst_transient"] == pytest.approx(peak / steady, rel=0.05)
    assert all(word in Path("p.svg").read_text() for word in ("current", "gear", "switching"))
    assert all(flag == rig.flags[flag.name] for flag in ~(Flag.UNBALANCED | Flag.LOSS_LIMITED))


def test_the_lowest_control_rate_is_named_and_a_rate_far_under_it_gets_a_warning(cli):
    rates = "6,000 Hz with 1 compare value for each leg, and 3,000 Hz with 2"
    rates += "; carrier PWM alone needs 1,500 and 750 Hz"
    assert f"lowest control rate: {rates}" in cli("export --c-header d.h5").stdout
    Path("p.csv").write_text("t,f,m\n0,0,0\n0.5,100,1.08\n")
    assert rates in cli("simulate d.h5 --profile p.csv").stdout
    enough = json.loads(cli("simulate d.h5 --profile p.csv --edges 2 --rate 3kHz --json").stdout)
    assert enough["lowest_control_rate"] == {"2": 3000}
    assert not enough["flags"]["edge_limited"] and not enough["warnings"]
    low = cli("simulate d.h5 --profile p.csv --edges 2 --rate 750 --strict", 1)
    assert "the edge limit moved edges" in low.stdout and "raise --rate to 3,000 Hz" in low.stderr


def test_what_the_modulator_cannot_do_is_reported(cli):
    Path("p.csv").write_text("0 0 1.1 30\n0.1 0 1.1 30\n0.1 120 1.3 0\n0.2 120 1.3 0\n")
    result = cli("simulate d.h5 --profile p.csv --edges 1 --type u16 --rate 8kHz")
    output = result.stdout
    assert "warning: the ripple current peaks at" in result.stderr
    assert "power stage" not in output and "neutral point" not in output
    assert (
        "in 800 control periods, m was replaced" in output
        and "volt-seconds that could not be applied were discarded" in output
    )
    assert "above max_frequency" in output and " 1 per leg" in output


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbf" + PLAIN.replace("\n", "\r\n").encode(),
        PLAIN.replace(",", "\t").encode("utf-16"),
        (
            "sep=;\r" + PLAIN.replace(",", ";").replace(".", ",").replace("\n", ";\r") + ";;;\r"
        ).encode(),
        ("# a log\n\n" + PLAIN.partition("\n")[2].replace(",", ", ")).encode(),
        PLAIN.replace("time", "Run 7, cold\n\ntime").replace("phase", "phase\ns,Hz,-,deg").encode(),
        b'"Phase (\xb0)","M [%]",Frequency_kHz,t/ms\n0,60,.05,0\n0,60,.05,250\n'
        b'18,85,5e-2,250\n"18",85,"0.05",500',
    ],
    ids=range(6),
)
def test_a_profile_as_people_save_it_reads_like_a_clean_one(content, caplog):
    Path("plain.csv").write_text(PLAIN)
    Path("saved.csv").write_bytes(content)
    plain, saved = (
        np.array(read_profile(Path(name), "line", NO_MACHINE)[:5])
        for name in ("plain.csv", "saved.csv")
    )
    assert saved == pytest.approx(plain) and plain[:, 2].tolist() == [0.25, 50, 0.85, 0.05, 0]
    assert not caplog.records


def test_a_title_gives_a_unit_only_where_the_heading_has_none(caplog):
    for heading, seconds in (("time (s)", 200), ("time", 0.2)):
        assert not caplog.records
        Path("p.csv").write_text(f"Times in ms\n{heading},f,m\n0,0,0\n200,50,1\n")
        assert read_profile(Path("p.csv"), "line", NO_MACHINE).time[-1] == pytest.approx(seconds)
    assert "the time is read in ms, since a title says so" in caplog.text


def test_a_profile_may_be_in_the_tables_convention_and_have_other_columns(caplog):
    Path("p.csv").write_text("time,phse,frequency,modulation_index\n0,a,1,0.5\n1,b,1,1\n")
    assert read_profile(Path("p.csv"), "phase", NO_MACHINE).m == pytest.approx(
        [3**0.5 / 4, 3**0.5 / 2]
    )
    assert "p.csv:1: the column 'phse' is not used" in caplog.text


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", "", "the profile is empty"),
        ("\1\2\3\4\0\0", "", "not a text file"),
        ("PK\3\4\0\0", "", "a damaged .xlsx file"),
        ("time,speed,m\n0,0,0\n1,1,1\n", "", "p.csv:1: there is no column for frequency"),
        ("t,f (rpm),m\n0,0,0\n1,1,1\n", "", "unknown unit"),
        ("t (days),f,m\n0,0,0\n1,1,1\n", "", "'t (days)' has an unknown unit"),
        ("0,0,0,0,7\n1,1,1,0,7\n", "", "has 5 columns with no names"),
        ("Time Output frequency m\n0 0 0\n1 1 1\n", "", "4 headings for 3 columns"),
        ("t,f,m\n0,0,0\n", "", "two rows or more"),
        ("t,f,m\n0,0,0\n1,50,0,8\n", "", "p.csv:3: has 4 cells for 3 columns"),
        ("t,f,m\n0,0,0\n1,nan,1\n", "", "p.csv:3: frequency: 'nan' is not a plain number"),
        ("t,f,m\n#REF!,0,0\n0,0,0\n1,5,1\n", "", "p.csv:2: time: '#REF!' is not a plain"),
        ('t,f,m\n0,0,0\n1,"1,200",1\n', "", "p.csv:3: '1,200' can be read in two ways"),
        ("t;f;m\n0;0;0,5\n1;1.200;1\n", "", "p.csv:3: '1.200' can be read in two ways"),
        ("t,f,m\n0,0,0\n1,50\n", "", "p.csv:3: m: has no value"),
        ("t,f,m\n0,0,0\n1,50,80\n", "", "m: 80 is out of range"),
        ("t,f,m,switching limit\n0,0,0,0\n1,50,1,9\n", "", "p.csv:2: switching_limit: 0 Hz is out"),
        ("t,f,m,switching_limit (kHz)\n0,0,0,1\n1,5,1,1\n", "", "1000 Hz is above the table's"),
        (PLAIN, "--frequency 50", "--profile gives the frequency and m"),
        ("t,f,m\n1,0,0\n0,50,1\n", "", "p.csv:3: time: runs backwards"),
        ("t,f,m\n0,0,0\n2000,50,1\n", "", "20,000,000 control periods"),
        ("t,f,m\n0,0,0\n1,6000,1\n", "", "half a fundamental period or more"),
        (PLAIN, "--rate 10", "half a fundamental period or more"),
        (PLAIN, "--rate 5mH", "--rate: '5mH' is an inductance"),
        (PLAIN, "--clock 170", "add the units"),
        (PLAIN, "--rate 150", "cannot run this drive"),
        (PLAIN, "--rate 1kHz --edges 1", "is too low for the switching frequency"),
        (PLAIN, "--rate 1kHz --edges 1", "well is 6,000 Hz with 1 compare value"),
        (PLAIN, "-o p.csv", "must end in .png"),
        (PLAIN, "--profile none.csv", "cannot read the profile"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_input_is_refused_with_its_cause(cli, content, options, message):
    Path("p.csv").write_text(content)
    assert message in cli(f"simulate d.h5 --profile p.csv {options}", 2).stderr
    assert not Path("d-run.png").exists()


def test_it_says_when_there_is_no_drive_or_no_compiler(cli, pump, monkeypatch):
    assert "add drive:" in cli("simulate pump.h5", 2).stderr
    monkeypatch.setenv("CC", "false")
    assert "cannot compile the header" in cli("simulate d.h5", 1).stderr
    monkeypatch.setenv("CC", "no-such-cc -m32")
    assert "CC is 'no-such-cc -m32', which is not found" in cli("simulate d.h5", 2).stderr
    monkeypatch.delenv("CC")
    monkeypatch.setenv("PATH", "")
    assert "needs a C compiler" in cli("simulate d.h5", 2).stderr


def test_the_ripple_of_a_pattern_is_that_of_a_fourier_sum():
    for number, m in ((3, 0.3), (9, 0.78), (21, 1.05)):
        row = DRIVE.row(N=number, m=m)
        (peak,) = pattern_peak_ripple(
            Leg(TWO_LEVEL, row.edges[None], row.leg_level[None]), np.array([m])
        )
        assert peak == pytest.approx(steady_peak(number, m, CLOCK), rel=0.02)
    for m, edges in zip(
        (0.9, 1.1), notched_leg(TWO_LEVEL, np.array([0.9, 1.1])).edges, strict=True
    ):
        assert line_amplitudes(edges, -1, [1]) == pytest.approx(m)


def test_the_gear_chart_shows_what_the_modulator_does(rig):
    chart = run_up(DRIVE)
    for index in (59, 119, 239, 359, 479, 539):
        speed, m = chart.speed[index], 1.1 * chart.speed[index] / 100
        trace = rig.run(steps(speed, m, seconds=0.3))
        error = trace.error(20)[500:]
        thd = np.sqrt(np.mean(np.abs(error) ** 2)) / (m / 3**0.5 * CLOCK / (2 * np.pi * speed))
        assert trace.gear[-1] == chart.gear[index] and chart.thd[index] == pytest.approx(
            thd, rel=0.03
        )
        if chart.gear[index]:
            row = DRIVE.row(N=int(chart.gear[index]), m=round(m, 2))
            assert chart.thd[index] == pytest.approx(fourier_thd(row.edges, 0), rel=1e-3)
        else:
            peak = carrier_ripple(TWO_LEVEL, np.array([m])).peak * CLOCK / 750
            assert np.abs(error).max() == pytest.approx(peak, rel=0.03)
