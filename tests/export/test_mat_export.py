"""The MAT-file, as SciPy and Octave read it."""

import json
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import pwmopt
from tests.support.oracles import level_voltages, output_phasors, quarter_amplitudes
from tests.support.tools import run


def test_each_series_holds_the_rows_of_the_table(converter):
    keys, table = converter
    pwmopt.export_table(table, "mat", "a.mat")
    content, rows = loadmat("a.mat", simplify_cells=True), table.rows()
    voltages = level_voltages(table.levels, table.phases, keys.get("level_steps"))
    for series in content.get("series", [content]):
        orders = [1, *np.atleast_1d(series["she_orders"]).astype(int)]
        for index, row in zip(range(len(series["m"])), rows, strict=False):
            angles = series["angles"][index]
            assert (series["m"][index], series["valid"][index]) == (row.m, row.solved)
            assert (series["pulse_number"], *orders[1:]) == (row.pulse_number, *row.she_orders)
            if not row.solved:
                assert np.isnan(angles).all()
                continue
            levels = np.r_[series["first_level"][index], series["leg_level"][index]].astype(int)
            if table.family == "half":
                assert levels[0] == table.levels - 1 - levels[-1]
                found = output_phasors(angles / 360, voltages[levels[1:]], table.phases, orders)
            else:
                found = quarter_amplitudes(angles, voltages[levels], table.phases, orders)
            assert found == pytest.approx([row.m, *[0] * len(row.she_orders)], abs=1e-9)
    assert next(rows, None) is None


def test_octave_interpolates_inside_branches_and_never_across_them(tables):
    table = tables["quarter"]
    pwmopt.export_table(table, "mat", "a.mat", N=21, she=[5, 7])
    script = """load a.mat;
        assert(all(diff(lookup_m) > 0) && all(isfinite(lookup_angles(:))));
        assert(isa(leg_level, 'double') && strcmp(unit, 'degrees') && isequal(she_orders, [5 7]));
        at = (1e-4:0.0007:1.1)';
        data = [lookup_valid lookup_first_level lookup_angles];
        disp(jsonencode([at, interp1(lookup_m, data, at)]))"""
    found = np.array(json.loads(run("octave-cli", "--norc", "--eval", script).stdout))
    rows = [row for row in table.rows() if row.pulse_number == 21 and row.she_orders]
    cases = set()
    for m, valid, first, *angles in found:
        low, high = rows[int(m / 0.02)], rows[int(m / 0.02) + 1]
        fraction = (m - low.m) / 0.02
        if not (low.solved and high.solved):
            assert np.abs([valid, *angles]).max() == 0 or min(fraction, 1 - fraction) < 1e-9
            cases.add("unsolved")
        elif low.branch == high.branch or abs(fraction - 0.5) > 1e-9:
            fraction = fraction if low.branch == high.branch else round(fraction)
            expected = 360 * (low.edges + fraction * (high.edges - low.edges))[1:11]
            assert angles == pytest.approx(expected, abs=1e-9) and valid == 1
            assert first == (high if fraction == 1 else low).leg_level[0]
            cases.add(low.branch == high.branch)
    assert cases == {"unsolved", True, False}


def test_octave_reads_several_series(load_tables):
    table = load_tables("lcl")
    pwmopt.export_table(table, "mat", "a.mat", unit="radians")
    script = """load a.mat; s = series([series.frequency] == 60);
        printf('%d %d %d %.15g %.15g', numel(series), size(s.angles), s.angles(2, 1), s.tdd(2))"""
    row = table.row(frequency=60, m=0.8)
    printed = run("octave-cli", "--norc", "--eval", script).stdout.split()
    assert [*map(float, printed)] == pytest.approx([2, 3, 4, 2 * np.pi * row.edges[0], row.tdd])


def test_check_compares_the_bytes_which_hold_no_date(cli, monkeypatch):
    Path("a.yaml").write_text("P: 3\nalpha: 0\nmodulation_index: [0.5, 0.6]\nexport: {format: mat}")
    cli("sweep a.yaml -j 1")
    monkeypatch.setattr(time, "asctime", lambda: "another day")
    cli("sweep a.yaml -j 1 --check")
    content = (path := Path("tables/a.mat")).read_bytes()
    assert cli("export --mat -o -").stdout_bytes == content
    path.write_bytes(content[:-1] + b"x")
    assert "a.mat: differs" in cli("sweep a.yaml -j 1 --check", 1).stdout


def test_a_mat_file_from_elsewhere_is_never_overwritten(cli, pump):
    cli("export --mat pump.h5 --P 3")
    cli("export --mat pump.h5 --P 7")
    savemat("pump.mat", {"mine": 1})
    assert "made elsewhere" in cli("export --mat pump.h5", 2).stderr
    assert loadmat("pump.mat")["mine"] == 1
