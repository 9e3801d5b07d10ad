"""A measured admittance: its file as people save it, its results, and its changes."""

from pathlib import Path

import numpy as np
import pytest

import pwmopt
from pwmopt.config.admittance_file import read_admittance
from tests.support.configs import FILTER
from tests.support.oracles import lcl_admittance

HERTZ = np.array([10, 50, 250.5, 1200, 25_000])
SIEMENS = 1 / (2.7 + 2j * np.pi * HERTZ * 3e-3)
SIZE, DEGREES = np.abs(SIEMENS), np.degrees(np.angle(SIEMENS))
S11 = (1 / SIEMENS - 75) / (1 / SIEMENS + 75)
CONFIG = "angles: 4\nload: {admittance: filter.csv}\nfrequency: 50\nmodulation_index: 0.8\n"


def rows(*columns, mark=",", form="{:.9g}"):
    return "".join(mark.join(map(form.format, row)) + "\n" for row in zip(*columns, strict=True))


def save_filter(path, highest=50_000, **changes):
    hertz = np.geomspace(10, highest, 3000)
    Path(path).write_text(rows(hertz, np.abs(lcl_admittance(hertz, **FILTER | changes))))


PLAIN = "frequency (Hz),admittance (S),phase (deg)\n" + rows(HERTZ, SIZE, DEGREES)
SAVED = {
    "plain": PLAIN,
    "German": "Messung 3;;\n;;\nFrequenz [kHz];Betrag [mS];Phase [°]\n"
    + rows(HERTZ / 1e3, SIZE * 1e3, DEGREES, mark=";").replace(".", ","),
    "quoted commas": "f,|Y|,angle\n"
    + rows(HERTZ, SIZE, DEGREES, form='"{:.9g}"').replace(".", ","),
    "falling": "Freq/Hz\tY/S\tphi/rad\n"
    + rows(HERTZ[::-1], SIZE[::-1], np.radians(DEGREES[::-1]), mark="\t"),
    "analyser": '!CSV A.01\n"Date",2026,12\nPoints,5\nBEGIN CH1_DATA\nFreq(Hz),|Z|(Ohm),θ(deg)\n'
    + rows(HERTZ, 1 / SIZE, -DEGREES, form="{:+.9E}")
    + "END\n",
    "row of units": "No.,Frequency,G,B\n,Hz,µS,µS\n"
    + rows(range(5), HERTZ, 1e6 * SIEMENS.real, 1e6 * SIEMENS.imag),
    "numpy": "# frequency_hz Re(Y) Im(Y)\n" + rows(HERTZ, SIEMENS.real, SIEMENS.imag, mark="  "),
    "decibels": "sep=;\nFREQUENCY (MHZ);ADMITTANCE (dB);PHASE\n"
    + rows(HERTZ / 1e6, 20 * np.log10(SIZE), DEGREES, mark=";"),
    "resistance": "omega (rad/s),R (kΩ),X (kΩ)\n0,0.0027,0\n"
    + rows(2 * np.pi * HERTZ, (1e-3 / SIEMENS).real, (1e-3 / SIEMENS).imag),
    "units anywhere": "kHz frequency,Z_milliohm measured,phase in rad\n"
    + rows(HERTZ / 1e3, 1e3 / SIZE, -np.radians(DEGREES)),
    "after a slash": "f/Hz,Re(Z)/kOhm,Im(Z)/kOhm\n"
    + rows(HERTZ, (1e-3 / SIEMENS).real, (1e-3 / SIEMENS).imag),
    "joined units": "FreqHz,ZmOhm,PhaseDeg\n" + rows(HERTZ, 1e3 / SIZE, -DEGREES),
    "units in the cells": "f\tZ\tphase\n"
    + "".join(
        f"{f / 1e3} kHz\t{1 / y} Ω\t{-x}°\n" if f > 1e3 else f"{f} Hz\t{1e3 / y} mΩ\t{-x}°\n"
        for f, y, x in zip(HERTZ, SIZE, DEGREES, strict=True)
    ),
    "names on the left": "".join(
        f"{name},{rows(*values[:, None])}"
        for name, values in (("f", HERTZ), ("|Y|", SIZE), ("phase", DEGREES))
    ),
    "arrays": f"f = {HERTZ.tolist()}\nZ_ohm = {(1 / SIZE).tolist()}\nphi = {(-DEGREES).tolist()};",
    "LTspice, polar": "Freq.\tV(out)\tV(in)/I(R1)\nStep Information: L=3m  (Run: 1/1)\n"
    + "".join(
        f"{f:e}\t(1.0e+00dB,2.0e+00°)\t({-20 * np.log10(y):.9e}dB,{-x:.9e}°)\n"
        for f, y, x in zip(HERTZ, SIZE, DEGREES, strict=True)
    ),
    "LTspice, Cartesian": "Freq.\tI(R1)/V(in)\n"
    + "".join(f"{f:e}\t{y.real:.9e},{y.imag:.9e}\n" for f, y in zip(HERTZ, SIEMENS, strict=True)),
    "Touchstone S": "! 1 port\n# kHz S DB R 75\n"
    + rows(HERTZ / 1e3, 20 * np.log10(abs(S11)), np.angle(S11, deg=True), mark=" ", form="{:.14g}"),
    "Touchstone 1 Z": "# r 75 ri z hz ! over R\n"
    + rows(HERTZ, (1 / SIEMENS / 75).real, (1 / SIEMENS / 75).imag, mark="\t"),
    "Touchstone 2 Y": "[Version] 2.0\n# MHz Y MA R 50\n[Number of Ports] 1\n[Network Data]\n"
    + rows(HERTZ / 1e6, SIZE, DEGREES, mark=" ")
    + "[End]\n",
    "Touchstone 2 S": "[Version] 2.0\n# S RI R 50\n[Reference]\n75\n[Network Data]\n"
    + rows(HERTZ / 1e9, S11.real, S11.imag, mark=" ", form="{:.14g}"),
    "repeated": PLAIN + PLAIN.splitlines()[2],
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", SAVED)
def test_a_file_reads_as_it_was_saved(name, encoding):
    Path("y.csv").write_bytes(SAVED[name].replace("\n", "\r\n").encode(encoding))
    load, warnings = read_admittance(Path("y.csv"))
    assert load.table == pytest.approx(np.column_stack([HERTZ, SIZE, DEGREES]), rel=1e-7)
    assert not warnings


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("", ""),
        ("hertz,siemens\n", ""),
        ("Bode plot of the filter\n", ""),
        ("a,c\n", "read as hertz and siemens"),
        ("Measured from 10 Hz to 25 kHz, into 50 ohm\n", ""),
        ("Impedance analyser, kHz range\nf (Hz),Y (S)\n", ""),
        ("Level (dB),0\nStart (kHz),0.01\nf,Y\n", ""),
        ("f,Y сименс\n", "names no known unit"),
        ("Freq.,I(L1)\n", "read as an admittance in siemens"),
    ],
)
def test_two_columns_are_hertz_and_siemens(heading, expected):
    Path("y.csv").write_text(heading + rows(HERTZ, SIZE))
    load, warnings = read_admittance(Path("y.csv"))
    assert load.table[:, :2] == pytest.approx(np.column_stack([HERTZ, SIZE]))
    assert expected in "".join(warnings) and bool(warnings) == bool(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has 0 rows of numbers"),
        (rows(HERTZ, SIZE, DEGREES), "not clear what the 3 columns contain"),
        (
            PLAIN.replace("(S)", "(V)"),
            "filter.csv:1: the unit of 'admittance (V)' does not match its quantity",
        ),
        (
            PLAIN.replace("admittance (S)", "magnitude (dB)"),
            "could be an admittance or an impedance",
        ),
        ("f,G\n" + rows(HERTZ, SIZE), "'G' alone does not give the admittance"),
        ("f,Y\n" + rows(HERTZ, -SIZE), "filter.csv:2: magnitude: -0.36"),
        ("f,Y\n" + rows(HERTZ, SIZE).replace(".", ","), "separate the cells with semicolons"),
        ("f,Y\n10,OVLD\n" + rows(HERTZ[1:], SIZE[1:]), "filter.csv:2: magnitude: 'OVLD' is not"),
        (PLAIN.replace("10,", "n/a,", 1), "filter.csv:2: frequency: 'n/a' is not"),
        ("10;0,5\n50;0,3\n25 000;0,002\n", "filter.csv:3: frequency: '25 000' is not"),
        ("10,\n" + rows(HERTZ[1:], SIZE[1:]), "filter.csv:1: magnitude: has no value"),
        (PLAIN + "30000,\n", "filter.csv:7: magnitude: has no value"),
        (PLAIN + "50,1,0\n", "50 Hz has a different value on line 3"),
        ("f;Y\n10;0,5\n1.200;0,04\n", "can be read in two ways"),
        (rows(HERTZ[:-1], SIZE[:-1]), "covers 10 to 1200 Hz, but is needed from the fundamental"),
        (rows(HERTZ[:-1], SIZE[:-1]), "count fewer harmonics with max_order: 24"),
        (rows(HERTZ[2:], SIZE[2:]), "covers 250.5 to 25000 Hz"),
        ("f,Y\n#DIV/0!,1\n" + rows(HERTZ, SIZE), "filter.csv:2: frequency: '#DIV/0!' is not"),
        *(
            (f"f,{name}\n" + rows(HERTZ, SIZE), "does not match its quantity")
            for name in ("Z (ohm/km)", "Z/foo", "Z x1000", "Z (MOHM)", "Y [dBm]", "Z_pu", "Z (S)")
        ),
        *(
            (f"f,{name}\n" + rows(HERTZ, SIZE), "does not match its quantity")
            for name in (
                "Z [m]",
                "1000*Z",
                "Z^2",
                "log(Z)",
                "Z (ohm) per km",
                "Z (ohm)/km",
                "Z_mOhm (ohm)",
            )
        ),
        ("a (kc),c\n" + rows(HERTZ, SIZE), "not clear what the 2 columns contain"),
        ("f,|S11|\n" + rows(HERTZ, SIZE), "not clear what the 2 columns contain"),
        (
            "Freq.\tV(out)\n1.0e+01\t(1.0e+00dB,2.0e+00°)\n2.0e+01\t(1.0e+00dB,2.0e+00°)",
            "not clear",
        ),
        (
            "Impedance analyser\n" + rows(HERTZ, SIZE),
            "if the titles are right, the admittance rises",
        ),
        ("The values are in ohms or mS\n" + rows(HERTZ, SIZE), "the titles name several units"),
        (PLAIN + PLAIN.replace("(S)", "(mS)"), "more than one table, 'line 1' and 'line 7'"),
        (
            SAVED["LTspice, polar"] + "Step Information: L=4m",
            "a second simulation step starts here",
        ),
        ("# Hz S MA R 50\n" + "10 1 0 1 0 1 0 1 0\n" * 2, "only one-port files are supported"),
        ("# Hz H MA R 50\n" + rows(HERTZ, SIZE, DEGREES, mark=" "), "option 'h' is not understood"),
        (None, "cannot read the admittance filter.csv"),
    ],
)
def test_a_bad_file_is_named(cli, text, message):
    Path("a.yaml").write_text(CONFIG)
    if text is not None:
        Path("filter.csv").write_text(text)
    errors = cli("sweep a.yaml", 2).stderr
    assert message in errors and "a.yaml:2: load" in errors


@pytest.mark.parametrize("family", ["sector", "half"])
def test_samples_of_an_rl_load_give_its_results(family):
    hertz = np.geomspace(20, 100_000, 150)
    siemens = 1 / (27 + 2j * np.pi * hertz * 5e-3)
    Path("y.csv").write_text("f,G,B\n" + rows(hertz, siemens.real, siemens.imag))
    point = {"family": family, "N": 9, "m": 0.8, "frequency": 60, "bus": 300, "rated_current": 4}
    loads = {"admittance": Path("y.csv")}, {"R": 27, "L": 5e-3}
    measured, exact = (pwmopt.solve_point(load=load, **point) for load in loads)
    assert (measured.thd, measured.tdd) == pytest.approx((exact.thd, exact.tdd), rel=1e-5)
    assert measured.edges == pytest.approx(exact.edges, abs=1e-6)
    currents = (row.pattern.waveform().current for row in (measured, exact))
    assert next(currents) == pytest.approx(next(currents), abs=1e-4)


def test_a_table_holds_its_measurement_and_check_notices_a_change(cli, load_tables):
    Path("plant").mkdir()
    Path("plant/a.yaml").write_text(CONFIG + "levels: 3\n")
    save_filter("plant/filter.csv")
    cli("sweep plant/a.yaml -j 1")
    exact = load_tables("lcl").row(frequency=50, m=0.8)
    assert pwmopt.load_table("tables/a.h5").row().thd == pytest.approx(exact.thd, rel=1e-4)
    assert "(harmonic order 9.8" in cli("info tables/a.h5").stdout

    lines = Path("plant/filter.csv").read_text().splitlines()
    Path("plant/filter.csv").write_text("\n".join(["Hz;S", *lines[::-1]]).replace(",", ";"))
    assert "up to date" in cli("sweep plant/a.yaml --check -j 1").stdout
    save_filter("plant/filter.csv", Rc=0.005)
    assert "the measured admittance differs" in cli("sweep plant/a.yaml --check", 1).stdout
    Path("plant/filter.csv").unlink()
    assert "no faults" in cli("verify tables/a.h5").stdout


def test_no_output_replaces_the_measurement(cli):
    Path("a.yaml").write_text(CONFIG + "output: filter.h5\n")
    Path("b.yaml").write_text(CONFIG + "output: filter.h5\nexport: {format: csv}\n")
    save_filter("filter.csv")
    saved = Path("filter.csv").read_bytes()
    cli("sweep a.yaml -j 1")
    for line in ("sweep b.yaml", "sweep a.yaml -o filter.csv", "export --csv filter.h5"):
        assert "measured admittance" in cli(line, 2).stderr
    assert Path("filter.csv").read_bytes() == saved
    cli("export --csv filter.h5 -o rows.csv")
    cli("export --csv filter.h5 -o rows.csv")
