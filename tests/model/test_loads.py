"""LCL filters, salient machines and the objectives, against circuits, time steps and searches."""

import re

import numpy as np
import pytest

import pwmopt
from tests.support.configs import FILTER, GRID, MACHINE
from tests.support.oracles import lcl_admittance, rms_amperes, row_in_machine, row_phasors
from tests.support.tools import run

ORDERS = np.arange(1, 4000, 2)


def simulated(table, **selection):
    pwmopt.export_table(table, "spice", "row.cir", **selection)
    printed = run("ngspice", "-b", "row.cir").stdout
    return {name: float(value) for name, value in re.findall(r"^(\w+) = (\S+)$", printed, re.M)}


def test_lcl_rows_have_the_currents_of_the_circuit(load_tables):
    for row in load_tables("lcl").rows():
        amperes = rms_amperes(row, 4840, lcl_admittance(row.frequency * ORDERS, **FILTER), ORDERS)
        assert row.thd == pytest.approx(np.linalg.norm(amperes[1:]) / amperes[0], rel=1e-8)
        assert row.tdd == pytest.approx(np.linalg.norm(amperes[1:]) / 1650, rel=1e-8)
        assert (row.pattern.thd, row.pattern.tdd) == pytest.approx((row.thd, row.tdd))
        wave = row.pattern.waveform()
        spectrum = np.abs(np.fft.rfft(wave.current))[ORDERS[:20]] / 1800
        assert spectrum == pytest.approx(amperes[:20] / amperes[0], abs=1e-8)
        assert np.isnan(row.alpha) and np.isnan(row.voltage_angle)


def test_a_pattern_for_the_filter_beats_one_for_an_inductance(load_tables):
    plain = pwmopt.solve_point(levels=3, angles=4, alpha=0, m=0.7)
    leg = {"leg_level": plain.leg_level[:4], "unit": "beta"}
    scored = pwmopt.score_pattern(plain.edges[:4], **leg, **GRID)
    assert load_tables("lcl").row(frequency=50, m=0.7).tdd < 0.9 * scored.tdd


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"load": {"L1": "0.4 mH", "C": "850 µF", "L2": "0.6 mH"}, "levels": 2},
        {"phases": 1, "angles": 7},
        {"load": {"R": 0.1, "L": ["2 mH", "3 mH"]}},
    ],
    ids=["damped", "undamped", "one phase", "RL"],
)
def test_ngspice_confirms_the_tdd(keys):
    table = pwmopt.run_sweep(GRID | {"angles": 4, "modulation_index": 0.9} | keys, jobs=1).table
    row = next(table.rows())
    found = simulated(table, **({} if np.isnan(row.alpha) else {"alpha": row.alpha}))
    assert found["tdd_percent"] == pytest.approx(100 * row.tdd, rel=1e-3)
    assert found["thd_percent"] == pytest.approx(100 * row.thd, rel=1e-3)


def test_a_machine_stepped_in_the_rotor_frame_confirms_its_rows(load_tables):
    for angle, m in ((90, 0.7), (130, 0.95), (-130, 0.7)):
        row = load_tables("machine").row(voltage_angle=angle, m=m)
        ripple = row_in_machine(row, 400, **MACHINE, frequency=200, steps=90_000)
        assert np.sqrt(np.mean(ripple.real**2)) / 250 == pytest.approx(row.tdd, rel=1e-4)
        orders = np.array([5, 7, 11, 13, 17, 19])
        amplitudes = np.abs(np.fft.rfft(ripple.real))[orders] / len(ripple) * np.sqrt(2) / 250
        own = row.pattern.current_spectrum(orders)
        assert own * row.tdd / row.thd == pytest.approx(amplitudes, abs=1e-6)
        wave = row.pattern.waveform((np.arange(len(ripple)) + 0.5) / len(ripple) + 1 / 12)
        drawn = (wave.current - wave.fundamental) * np.sqrt(2) * 250 * row.tdd / row.thd
        assert drawn == pytest.approx(ripple.real, abs=0.02)


def test_a_machine_tells_a_pattern_from_its_mirror_image(load_tables):
    ahead, behind = (load_tables("machine").row(voltage_angle=x, m=0.7) for x in (130, -130))
    assert ahead.thd == pytest.approx(behind.thd, rel=1e-7)
    machine = MACHINE | {"voltage_angle": 130}
    swapped = pwmopt.score_pattern(behind.edges, unit="beta", symmetry="half", load=machine)
    assert swapped.thd > 1.05 * ahead.thd


@pytest.mark.parametrize("family", ["sector", "quarter", "half"])
def test_equal_inductances_give_the_rl_results(family):
    point = {"family": family, "pulse_number": 9, "m": 0.78, "she": [5]}
    machine = pwmopt.solve_point(**point, load={"Ld": 1e-3, "Lq": 1e-3, "voltage_angle": 115})
    plain = pwmopt.solve_point(**point, alpha=0)
    assert (machine.thd, machine.thd_svpwm) == pytest.approx((plain.thd, plain.thd_svpwm), rel=1e-8)
    spectra = (row.pattern.spectrum(ORDERS[:30]) for row in (machine, plain))
    assert next(spectra) == pytest.approx(next(spectra), abs=1e-6)


@pytest.mark.parametrize("m", [0.002, 1.09])
def test_a_machine_is_solved_at_both_ends_of_m(m):
    row = pwmopt.solve_point(angles=4, m=m, load=MACHINE | {"voltage_angle": 120})
    ripple = row_in_machine(row, 1, **MACHINE, frequency=1, steps=360_000)
    fundamental = (
        m / np.sqrt(3) / (2 * np.pi) * np.sqrt(np.mean(np.array([*MACHINE.values()]) ** -2))
    )
    assert np.sqrt(np.mean(np.abs(ripple) ** 2)) / fundamental == pytest.approx(row.thd, rel=1e-3)


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("max_order", [None, 25])
def test_the_voltage_objective_finds_the_best_of_all_staircases(phases, max_order):
    """Two angles leave one free, which a fine scan covers."""
    keys = {"levels": 5, "phases": phases, "objective": "voltage", "max_order": max_order}
    for m in (0.85, 0.95, 1.03):
        row = pwmopt.solve_point(angles=2, m=m, **keys)
        first = np.linspace(1e-3, 0.9, 20_001)
        second = m / (2 / np.pi if phases == 1 else np.sqrt(3) / np.pi) - np.cos(first)
        angles = np.array([first, np.arccos(second.clip(0, 1))])[:, second < np.cos(first + 1e-3)]
        if max_order:
            orders = np.array([n for n in range(1, max_order + 1, 2) if n % 3 or phases == 1])
            sizes = np.cos(orders[:, None, None] * angles).sum(axis=1) / orders[:, None]
            thd = np.linalg.norm(sizes[1:], axis=0) / sizes[0]
        else:  # the mean product of two pulses is their overlap
            lags = [(0, 1)] if phases == 1 else [(0, 0.5), (np.pi / 3, 0.5), (2 * np.pi / 3, -0.5)]
            square = sum(
                weight * (np.minimum(np.pi - a, np.pi - b + lag) - np.maximum(a, b + lag)).clip(0)
                for lag, weight in lags
                for a in angles
                for b in angles
            )
            thd = np.sqrt(square / (2 * np.pi) / m**2 - 1)
        assert thd.min() * (1 - 1e-4) < row.thd <= thd.min() * (1 + 1e-6)
        assert row.alpha == 0


def test_max_order_counts_only_the_orders_up_to_it():
    few, every = (pwmopt.solve_point(angles=5, alpha=20, m=0.8, max_order=x) for x in (19, None))
    orders = ORDERS[:10]
    currents = [
        np.abs(row_phasors(row, orders) / (20 + 2j * np.pi * orders)) for row in (few, every)
    ]
    own, other = (np.linalg.norm(each[1:]) / each[0] for each in currents)
    assert few.thd == pytest.approx(own, rel=1e-9) and own < 0.99 * other


def test_with_angles_to_spare_no_counted_order_is_left():
    keys = {"angles": 5, "objective": "voltage", "max_order": 11, "modulation_index": [0.5, 0.8]}
    table = pwmopt.run_sweep(keys, jobs=1).table
    assert all(np.abs(row_phasors(row, [5, 7, 11])).max() < 1e-6 for row in table.rows())
    assert pwmopt.export_table(table, "c-header").files
