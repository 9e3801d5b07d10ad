"""The manual's recipe for MATLAB and Simulink, run in Octave as it is printed."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import pwmopt
from tests.support.configs import CONVERTERS
from tests.support.manual import block_with
from tests.support.oracles import level_voltages
from tests.support.tools import ROOT, run

SAMPLES = 36_000
PHASE = (np.arange(SAMPLES) + 0.5) / SAMPLES
BRANCH_TOLERANCE = 1e-3  # what the manual promises between two rows


def play(wanted):
    """For each m: `valid`, and the samples at which a leg changes with the levels from there on."""
    Path("pwm_legs.m").write_text(block_with("matlab", "function [legs, valid]"))
    savemat("asked.mat", {"wanted": wanted, "phase": PHASE})
    script = f"""{block_with("matlab", "load('pattern.mat')")}
        load asked.mat;
        for k = 1:numel(wanted)
            [legs, valid(k)] = pwm_legs(wanted(k), phase, pwm);
            if valid(k)
                starts = find([true; any(diff(legs), 2)]);
                waves{{k}} = [starts - 1, legs(starts, :)];
                assert(isequal(pwm_legs(wanted(k), phase(777), pwm), legs(777, :)));
            else
                assert(all(isnan(legs(:))));
                waves{{k}} = [];
            end
        end
        [~, without_phase] = pwm_legs(wanted(find(valid, 1)), NaN, pwm);
        assert(~without_phase);
        save -v6 played.mat valid waves"""
    run("octave-cli", "--norc", "--eval", script)
    played = loadmat("played.mat")
    return played["valid"][0].astype(bool), [wave.astype(int) for wave in played["waves"][0]]


def leg_spectra(wave, voltages, orders):
    """Of each leg over a whole period, with no symmetry assumed. A·sin gives the real A."""
    volts = voltages[wave[:, 1:]]
    turns = np.exp(-2j * np.pi * np.outer(orders, wave[:, 0] / SAMPLES))
    return (turns @ (volts - np.roll(volts, 1, axis=0))).T / (np.pi * np.array(orders))


def cases_of(rows):
    """Each m to ask for, its kind, and the fundamental that it must give or else None."""
    for m in (rows[0].m - 1e-6, rows[-1].m + 1e-6, -rows[-1].m, np.nan, np.inf):
        yield m, "outside", None
    for row in rows:
        yield (row.m, "row", row.m) if row.solved else (row.m, "unsolved", None)
    for low, high in pairwise(rows):
        step = high.m - low.m
        if not (low.solved and high.solved):
            yield from ((low.m + fraction * step, "unsolved", None) for fraction in (0.01, 0.99))
        elif low.branch == high.branch:
            yield low.m + 0.7 * step, "branch", low.m + 0.7 * step
        else:
            yield low.m + 0.49 * step, "jump", low.m
            yield low.m + 0.51 * step, "jump", high.m


def check_recipe(rows, level_steps=None):
    """Against pattern.mat, which holds `rows`. Returns the kinds of m that it met."""
    cases, first = list(cases_of(rows)), rows[0]
    voltages = level_voltages(first.levels, first.phases, level_steps)
    orders = [1, 2, *first.she_orders]
    # Sampling moves each step of the output by at most half a sample.
    steps = 2 * first.pulse_number * min(first.phases, 2)
    sampling = steps * np.diff(voltages).max() / SAMPLES
    valid, waves = play([m for m, _, _ in cases])
    assert valid.tolist() == [fundamental is not None for _, _, fundamental in cases]
    for (m, kind, fundamental), wave in zip(cases, waves, strict=True):
        if fundamental is None:
            continue
        legs = leg_spectra(wave, voltages, orders)
        outputs = legs - np.roll(legs, -1, axis=0) if first.phases == 3 else legs
        expected = np.zeros((first.phases, len(orders)), complex)
        expected[:, 0] = fundamental * np.exp(-2j * np.pi * np.arange(first.phases) / 3)
        tolerance = sampling + (BRANCH_TOLERANCE if kind == "branch" else 0)
        assert np.abs(outputs - expected).max() <= tolerance, f"m = {m} ({kind})"
    return {kind for _, kind, _ in cases}


def test_the_voltage_keeps_its_sign_where_the_first_level_flips():
    table = pwmopt.load_table(ROOT / "tables/quarter.h5")
    pwmopt.export_table(table, "mat", "pattern.mat", N=15)
    rows = [row for row in table.rows() if row.pulse_number == 15]
    assert {row.polarity for row in rows if row.solved} == {-1, 1}
    assert check_recipe(rows) >= {"outside", "row", "branch", "jump"}


def test_a_table_of_one_row_is_played_at_that_m_alone(tables):
    row = tables["half"].row(N=9, she=[5, 7], m=0.8)
    pwmopt.export_table(tables["half"], "mat", "pattern.mat", N=9, she=[5, 7], m=0.8)
    assert check_recipe([row]) == {"outside", "row"}


def check_last_series(table, unit, level_steps=None):
    rows = list(table.rows())[-len(table.axes().m) :]
    last = rows[-1]
    selection = {"N": last.pulse_number, "alpha": last.alpha, "she": list(last.she_orders)}
    pwmopt.export_table(table, "mat", "pattern.mat", unit=unit, **selection)
    assert check_recipe(rows, level_steps) >= {"outside", "row", "branch", "unsolved"}


@pytest.mark.parametrize(("family", "unit"), [("sector", "radians"), ("half", "beta")])
@pytest.mark.slow
def test_the_other_families_and_units_are_played(tables, family, unit):
    check_last_series(tables[family], unit)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["npc_half", "unequal", "bipolar", "cascade"])
def test_other_converters_are_played(converter_tables, name):
    check_last_series(converter_tables(name), "degrees", CONVERTERS[name].get("level_steps"))
