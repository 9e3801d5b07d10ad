"""Second opinions, from plain Fourier sums. Nothing here imports pwmopt."""

import numpy as np


def leg_phasors(edges, polarity, orders):
    """Odd harmonics of a leg in its own time; A·sin(2πnγ) gives the real A."""
    steps = polarity * (-1.0) ** np.arange(len(edges))
    orders = np.asarray(orders)
    return 2 / (np.pi * orders) * (np.exp(-2j * np.pi * np.outer(orders, edges)) @ steps)


def line_amplitudes(edges, polarity, orders):
    """For orders that are neither even nor triplen; the fundamental should be the real m."""
    return np.sqrt(3) * leg_phasors(edges, polarity, orders)


def fourier_thd(edges, alpha, highest=20_000):
    orders = np.arange(1, highest, 2)
    orders = orders[orders % 3 > 0]
    current = np.abs(leg_phasors(edges, 1, orders)) / np.hypot(alpha / (2 * np.pi), orders)
    return np.linalg.norm(current[1:]) / current[0]


def event_spectrum(times, states, orders):
    """Harmonics of v_ab from the events of a whole period, with no symmetry assumed."""
    line = (states & 1) - (states >> 1 & 1)
    orders = np.asarray(orders)
    return (
        np.exp(-2j * np.pi * np.outer(orders, times)) @ (line - np.roll(line, 1)) / (np.pi * orders)
    )


def event_widths(times, states, period):
    """The pulse widths of each of the three legs."""
    changes = states ^ np.roll(states, 1)
    switchings = [times[changes & bit != 0] for bit in (1, 2, 4)]
    return [np.diff(own, append=own[0] + period) for own in switchings]


def halfway_is_good(low, high):
    """The rule for sharing a branch, for two solved rows."""
    edges = (low.edges + high.edges) / 2
    errors = line_amplitudes(edges, low.polarity, [1, *low.she_orders])
    errors[0] -= (low.m + high.m) / 2
    return bool(
        low.polarity == high.polarity
        and np.abs(errors).max() <= 1e-3
        and fourier_thd(edges, low.alpha) <= 1.01 * max(low.thd, high.thd)
    )


def assert_row_is_right(row):
    errors = line_amplitudes(row.edges, row.polarity, [1, *row.she_orders])
    errors[0] -= row.m
    assert np.abs(errors).max() < 1e-9
    assert np.diff(row.edges, append=row.edges[0] + 0.5).min() >= row.min_pulse - 1e-12
    highest = int(max(40_000, 1000 / row.m))  # narrow pulses have a long spectrum
    assert abs(fourier_thd(row.edges, row.alpha, highest) / row.thd - 1) < 1e-5


def level_voltages(levels, phases, level_steps=None):
    """Over V0, from the middle."""
    upper = np.cumsum(level_steps or [1] * (levels // 2))
    heights = np.array([-1.0, 1.0]) if levels == 2 else np.r_[-upper[::-1], 0, upper] / upper[-1]
    return heights / (2 if phases == 3 else 1)


def output_phasors(edges, voltages, phases, orders):
    """From a leg's `voltages` after its edges. The fundamental should be the real m."""
    steps, orders = np.diff(voltages, prepend=-voltages[-1]), np.asarray(orders)
    leg = 2 / (np.pi * orders) * (np.exp(-2j * np.pi * np.outer(orders, edges)) @ steps)
    return leg * (np.sqrt(3) * (orders % 3 > 0) if phases == 3 else 1)


def output_thd(edges, voltages, phases, alpha, highest=20_000):
    orders = np.arange(1, highest, 2)
    current = np.abs(output_phasors(edges, voltages, phases, orders))
    current /= np.hypot(alpha / (2 * np.pi), orders)
    return np.linalg.norm(current[1:]) / current[0]


def assert_levels_are_right(row, level_steps=None):
    """For a solved row of any converter."""
    levels, top = row.leg_level.astype(int), row.levels - 1
    assert levels.min() >= 0 and levels.max() <= top
    assert set(np.diff(levels, prepend=top - levels[-1])) <= {-1, 1}
    assert np.diff(row.edges, append=row.edges[0] + 0.5).min() >= row.min_pulse - 1e-12
    voltages = level_voltages(row.levels, row.phases, level_steps)[levels]
    errors = output_phasors(row.edges, voltages, row.phases, [1, *row.she_orders])
    errors[0] -= row.m
    assert np.abs(errors).max() < 1e-9
    assert abs(output_thd(row.edges, voltages, row.phases, row.alpha) / row.thd - 1) < 1e-5


def row_phasors(row, orders, edges=None):
    """Of a solved row's output over V0, or of its levels at other `edges`."""
    voltages = level_voltages(row.levels, row.phases)[row.leg_level]
    return output_phasors(row.edges if edges is None else edges, voltages, row.phases, orders)


def lcl_admittance(hertz, L1, C, L2, R1=0, Rc=0, R2=0):
    """From the equations of the filter's two meshes."""
    s = 2j * np.pi * np.asarray(hertz, dtype=float)
    shunt = Rc + 1 / (s * C)
    meshes = np.array([[R1 + s * L1 + shunt, -shunt], [-shunt, R2 + s * L2 + shunt]])
    return np.linalg.inv(np.moveaxis(meshes, -1, 0))[:, 1, 0]


def rms_amperes(row, bus, siemens, orders, edges=None):
    """Of these orders of the phase current."""
    return np.abs(row_phasors(row, orders, edges) * siemens) * bus / np.sqrt(2 * row.phases)


def machine_ripple(vector, angle, Ld, Lq, frequency, turns):
    """The ripple current as a space vector, by stepping the equations of the rotor's frame.

    `vector` has the mean voltage in each time step of a turn, and `turns` the angle of its
    fundamental at their middles. The voltage leads the d axis by `angle` degrees.
    """
    d_axis = np.exp(2j * np.pi * turns - 1j * np.radians(angle))
    voltage, step = vector / d_axis, 1 / abs(frequency) / len(vector)
    half = np.exp(-1j * np.pi * frequency * step)
    flux, path = 0j, []
    for value in (voltage - voltage.mean()).tolist():  # dψ/dt = v − jωψ
        flux = flux * half + value * step / 2
        path.append(flux)
        flux = (flux + value * step / 2) * half
    # With no resistance the start leaves an offset that is still in the stator's frame.
    ripple = np.array(path) - np.mean(np.array(path) * d_axis) / d_axis
    return (ripple.real / Ld + 1j * ripple.imag / Lq) * d_axis


def row_in_machine(row, bus, Ld, Lq, frequency, steps=36_000):
    """`machine_ripple` for a solved row."""
    voltages = level_voltages(row.levels, 3)[row.leg_level]
    edges = np.r_[row.edges, row.edges + 0.5, row.edges[0] + 1]
    flux = np.r_[0, np.cumsum(np.r_[voltages, -voltages] * np.diff(edges))]
    times, vector = np.arange(steps + 1) / steps, 0j
    for lag in np.arange(3) / 3:
        mean = steps * np.diff(np.interp(times - lag, edges[:-1], flux[:-1], period=1))
        vector = vector + 2 / 3 * bus * mean * np.exp(2j * np.pi * lag)
    middles = times[1:] - 0.5 / steps - 0.25  # leg a's fundamental is a sine
    return machine_ripple(vector, row.voltage_angle, Ld, Lq, frequency, middles)


def quarter_amplitudes(degrees, voltages, phases, orders):
    """The textbook's sum of cosines. `voltages` are a leg's before the angles and after each."""
    orders = np.asarray(orders)
    waves = np.cos(np.outer(orders, np.radians(np.r_[0, degrees])))
    leg = 4 / (np.pi * orders) * (waves @ np.diff(voltages, prepend=0))
    return leg * (np.sqrt(3) if phases == 3 else 1)


def she_roots(m, orders, voltages, phases, starts=400):
    """The degrees of every root that MINPACK finds from random starts, for one run of levels."""
    from scipy.optimize import root

    def errors(degrees):
        return quarter_amplitudes(degrees, voltages, phases, [1, *orders]) - [m, *[0] * len(orders)]

    found = []
    for start in np.sort(np.random.default_rng(0).uniform(0, 90, (starts, len(voltages) - 1))):
        x = root(errors, start, tol=1e-12).x
        is_pattern = np.diff([0, *x, 180 - x[-1]]).min() > 0.036 and np.abs(errors(x)).max() < 1e-9
        if is_pattern and not any(np.allclose(x, other, atol=1e-4) for other in found):
            found.append(x)
    return found


def quarter_degrees(row):
    return 360 * row.edges[row.pulse_number % 2 : (row.pulse_number + 1) // 2]
