"""The worst margins and their plants, in `verify`, `score`, the report and the messages."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import pwmopt
from pwmopt.report.figures.spectra import draw_spectra
from tests.support.configs import FILTER
from tests.support.harmonic_limits import ORDERS
from tests.support.plants import (
    RATED,
    SUMMED_ORDERS,
    TOLERANT_GRID,
    currents,
    ieee_usage,
    named_plant,
    siemens,
    tolerant_plants,
    tolerant_table,
)

LOAD = " ".join(f"--{name} {value}" for name, value in FILTER.items())
CIRCUIT = f"--levels 3 {LOAD} --frequency 50 --bus 4840 --rated-current 1650 --effort 0.2"
IEEE = "--current-limits ieee519 --short-circuit-ratio 15"


def usage_in(row, plants):
    return ieee_usage(currents(row, plants, siemens(plants, SUMMED_ORDERS), SUMMED_ORDERS))


def cells_of(text):
    lines = text.partition("to each limit")[2].splitlines()[2:]
    return [re.split(" {2,}", line.strip()) for line in lines if line.startswith("  ")]


def test_verify_names_for_each_limit_the_plant_that_gives_its_margin(cli):
    table, plants = tolerant_table(), tolerant_plants(300)
    cells = cells_of(cli(f"verify {table.path}").stdout)
    assert [row[0] for row in cells] == [*map(str, ORDERS), "TDD"]
    drawn = np.max([usage_in(row, plants).max(axis=0) for row in table.rows()], axis=0)
    for index, (*_, margin, place, name) in enumerate(cells):
        usage, row = 1 - float(margin[:-1]) / 100, table.row(m=float(place.rpartition("=")[2]))
        assert usage_in(row, named_plant(name))[index] == pytest.approx(usage, abs=5e-4)
        assert drawn[index] < usage + 1e-4


def test_the_report_and_info_state_the_tolerances(cli):
    table = tolerant_table()
    page = cli(f"report {table.path} -o -").stdout
    assert "worst plant" in page and cells_of(cli(f"verify {table.path}").stdout)[2][-1] in page
    assert (
        "C ±10 %" in page and "IEEE 519-2014 up to 69 kV" in page and "nominal margin" not in page
    )
    record = json.loads(cli(f"info {table.path} --json").stdout)
    assert record["tolerances"]["C"] == {"factors": [0.9, 1.1]} and record["grid_voltage"] == 3150


def test_without_tolerances_every_margin_is_called_nominal(cli, load_tables):
    path = load_tables("grid_code").path
    for command in (f"verify {path}", f"export --csv {path} -o a.csv"):
        output = cli(command).output
        assert "worst nominal margin" in output and "plant" not in output
    assert "toleran" not in cli(f"info {path} --json").stdout
    assert "margin" not in cli(f"verify {load_tables('lcl').path}").stdout


def test_the_figure_draws_the_band_of_each_harmonic():
    row, figure = tolerant_table().row(m=0.88), Figure()
    draw_spectra(figure, [row])
    (band,) = (each for each in figure.axes[0].containers if "tolerances" in each.get_label())
    low, high = np.array(band.lines[2][0].get_segments())[..., 1].T / 100
    plants = tolerant_plants(5000)
    drawn = currents(row, plants, siemens(plants, ORDERS), ORDERS) / RATED
    assert low == pytest.approx(drawn.min(axis=0), rel=1e-6)
    assert high == pytest.approx(drawn.max(axis=0), rel=1e-3)


def test_a_miss_names_the_order_and_the_plant(cli):
    line = f"solve {CIRCUIT} --angles 2 --m 0.9"
    message = cli(f"{line} {IEEE} --tolerances C:25%", 1).stderr
    change = float(re.search(r"the resonance reaches the 11th harmonic at C (\S+) %;", message)[1])
    parallel = FILTER["L1"] * FILTER["L2"] / (FILTER["L1"] + FILTER["L2"])
    assert FILTER["C"] * (1 + change / 100) == pytest.approx((1100 * np.pi) ** -2 / parallel, 1e-3)
    message = cli(f"{line} --current-limits 17:0.01%,19:0.01% --tolerances L1:5%", 1).stderr
    assert re.search(r"the 1[79]th harmonic is highest at L1 -5 %", message)
    message = cli(f"{line} --current-limits 7:1% --grid-harmonics 7:5%", 1).stderr
    amperes = 0.05 * 0.9 * 4840 / np.sqrt(6) * siemens(FILTER | {"frequency": 50}, 7)[1]
    assert f"the grid alone uses {100 * amperes / 16.5:.0f} % of the limit" in message
    assert "add an angle" not in message


def test_score_strict_fails_only_on_a_broken_limit(cli):
    keys = {k: x for k, x in TOLERANT_GRID.items() if k not in ("tolerances", "modulation_index")}
    nominal, tolerant = pwmopt.solve_point(**keys, m=0.88), tolerant_table().row(m=0.88)
    Path("plant.yaml").write_text(json.dumps(TOLERANT_GRID))

    layout = "--unit degrees --direction across --columns 1-6"

    def score(row, flags, status=0):
        np.savetxt("a.csv", 360 * row.edges[None, :6], delimiter=",")
        levels = ",".join(map(str, row.leg_level[:6]))
        return cli(f"score a.csv {CIRCUIT} --leg-level {levels} {layout} {flags}", status)

    real = f"{IEEE} --grid-voltage 3150 --tolerances plant.yaml"
    assert "nominal margin" in score(nominal, f"{IEEE} --strict").stdout
    assert "worst plant" in score(tolerant, f"{real} --strict").stdout
    failed = score(nominal, f"{real} --strict --json", 1)
    assert "1 pattern above a limit" in failed.stderr
    eleventh = json.loads(failed.stdout)["margins"][2]
    usage = usage_in(nominal, named_plant(eleventh["plant"]))[2]
    assert eleventh["order"] == 11 and 1 - eleventh["margin"] == pytest.approx(usage, rel=1e-3)
    assert "shorter than min_pulse" in score(nominal, "--min-pulse 1ms --strict", 1).stderr
    assert "nothing to check" in score(nominal, "--strict", 2).stderr
    assert "--tolerances takes" in score(nominal, "--tolerances 10%", 2).stderr
