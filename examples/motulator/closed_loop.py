"""A current-controlled PM machine accelerates through the gears, in the simulator motulator.

It runs twice on an inverter with dead time: with the compiled modulator, and with motulator's own
PWM at the same average switching frequency. On the way, the drive lowers its switching limit.
Exits with 1 unless, above m = 0.5, the modulator keeps each limit and has 10 % less distortion.
README.md has the commands that run it.
"""

import argparse
import ctypes
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from motulator.common.model import SolverCfg
from motulator.drive import model
from motulator.drive.control import sm
from scipy.signal import fftconvolve

MACHINE = model.SynchronousMachinePars(n_p=3, R_s=3.6, L_d=0.036, L_q=0.051, psi_f=0.545)
BUS, MAX_CURRENT, TORQUE, INERTIA, SECONDS = 540, 9, 7, 0.06, 1.5
CLOCK, PERIOD = 170_000_000, 21_250  # 8 kHz
DEAD_TICKS = 1_700  # the 10 µs of pmsm.yaml; large drives, which switch this slowly, need as much
COLD_LIMIT, HOT_LIMIT, HOT_FROM = 900, 750, 1.2  # Hz, Hz and s
BANDWIDTH = 2 * np.pi * 80  # of both current loops; motulator's samples only twice a carrier period
MIN_M, MIN_GAIN = 0.5, 0.1  # the claim that is checked
SAMPLE = 5e-6
AVERAGING = 0.04  # seconds; what changes more slowly in the rotor's frame is the fundamental


def compile_modulator(header, folder):
    bridge = Path(__file__).with_name("bridge.c")
    build = ["cc", "-O2", "-shared", "-fPIC", "-I", header.parent, bridge]
    subprocess.run([*build, "-o", folder / "pmsm.so"], check=True)
    return ctypes.CDLL(str(folder / "pmsm.so"))


def current_controller(T_s):
    settings = sm.CurrentVectorControllerCfg(
        MAX_CURRENT, alpha_c=BANDWIDTH, k_u=1, sensorless=False, T_s=T_s
    )
    return sm.CurrentVectorController(MACHINE, settings)


class ModulatorControl(sm.VectorControlSystem):
    """The firmware. In place of duty ratios, it gives the edges of the next period."""

    def __init__(self, library):
        super().__init__(current_controller(PERIOD / CLOCK))
        nanohenries = round(1e9 * (MACHINE.L_d + MACHINE.L_q) / 2)
        if not library.init(CLOCK, PERIOD, DEAD_TICKS, nanohenries, 1000 * BUS):
            sys.exit("the modulator refused the timer or the dead time")
        self.library, self.ripple, self.gears = library, 0j, []

    def get_measurement(self, mdl):
        # The samples do not fall where the ripple is zero, so the ripple is taken off them.
        meas = super().get_measurement(mdl)
        rotor = np.exp(1j * MACHINE.n_p * meas.theta_M)
        flux = self.ripple / rotor
        meas.i_c_ab -= rotor * complex(flux.real / MACHINE.L_d, flux.imag / MACHINE.L_q)
        return meas

    def modulate(self, T_s, u_s_ref, fbk):
        super().modulate(T_s, u_s_ref, fbk)  # the current loop reads the mean voltage from there
        if not self.library.set_switching_limit(COLD_LIMIT if self.t < HOT_FROM else HOT_LIMIT):
            sys.exit("the modulator refused the switching limit")
        rotor = np.exp(1j * (fbk.theta_c + fbk.w_c * T_s))  # the plan starts one period from now
        milliamperes = 1000 * fbk.i_s * rotor
        self.library.set_current_ma(round(milliamperes.real), round(milliamperes.imag))

        head, edges = np.zeros(3, np.int64), np.zeros((self.library.max_edges(), 3), np.int64)
        count = self.library.step(
            ctypes.c_uint32(round(np.angle(u_s_ref * rotor) / (2 * np.pi) * 2**32) % 2**32),
            ctypes.c_int32(round(fbk.w_c * T_s / (2 * np.pi) * 2**32)),
            ctypes.c_uint32(round(1e6 * np.sqrt(3) * abs(u_s_ref) / fbk.u_dc)),
            head.ctypes,
            edges.ctypes,
        )
        self.ripple = complex(*head[:2]) * fbk.u_dc / CLOCK  # in Vs, at the next sample
        self.gears.append(head[2])
        return SimpleNamespace(edges=edges[:count].tolist())


class CarrierControl(sm.VectorControlSystem):
    """motulator's space-vector PWM and its dead-time compensation, cold and then hot."""

    def __init__(self, cold_hertz, hot_hertz):
        pwm = sm.PWM(d_err=sm.InverterNonlinearity(t_d=DEAD_TICKS / CLOCK))
        super().__init__(current_controller(0.5 / cold_hertz), pwm=pwm)
        self.hot_hertz = hot_hertz

    def update(self, ref, fbk):
        super().update(ref, fbk)
        if self.t >= HOT_FROM:
            self.vector_ctrl.T_s = 0.5 / self.hot_hertz


class Timer:
    """Plays the edges. After each one, both switches of the leg are off for the dead time."""

    def __init__(self):
        self.levels, self.turn_on = np.zeros(3), np.zeros(3)

    def __call__(self, T_s, plan):
        edges = getattr(plan, "edges", [])  # the first period has no plan yet
        events = {0, *self.turn_on, *(edge[0] + wait for edge in edges for wait in (0, DEAD_TICKS))}
        ticks, upper_on, both_off = sorted(x for x in events if 0 <= x < PERIOD), [], []
        for now in ticks:
            for tick, leg, level in edges:
                if tick == now:
                    self.levels[leg], self.turn_on[leg] = level, tick + DEAD_TICKS
            both_off.append(now < self.turn_on)
            upper_on.append(self.levels * ~both_off[-1])
        self.turn_on -= PERIOD
        return np.diff([*ticks, PERIOD]) / CLOCK, np.array(upper_on), np.array(both_off)


class Drive(model.Drive):
    """In a dead time, motulator sets a leg by the sign of its current. This logs each turn-on."""

    def __init__(self, timer=None):
        converter = model.VoltageSourceConverter(BUS, t_d=DEAD_TICKS / CLOCK)
        machine, shaft = model.SynchronousMachine(MACHINE), model.MechanicalSystem(J=INERTIA)
        super().__init__(machine, shaft, converter, pwm=True)
        self.pwm, self.upper_on, self.turn_on_times = timer or self.pwm, np.zeros(3), []

    def modulate(self, T_s, d_abc):
        seconds, upper_on, both_off = super().modulate(T_s, d_abc)
        intervals, _ = np.nonzero(np.diff([self.upper_on, *upper_on], axis=0) > 0)
        self.turn_on_times.extend(self.t0 + (np.cumsum(seconds) - seconds)[intervals])
        self.upper_on = upper_on[-1]
        return seconds, upper_on, both_off


def accelerate(drive, control):
    """In each SAMPLE: the current in the rotor's frame, its reference, m, and the turn-ons."""
    control.set_torque_ref(TORQUE)
    solver = SolverCfg(max_step=PERIOD / CLOCK)
    result = model.Simulation(drive, control, show_progress=False, cfg=solver).simulate(SECONDS)
    if not result.success:
        sys.exit("the simulation stopped early")
    time = np.arange(0, SECONDS, SAMPLE)
    return SimpleNamespace(
        time=time,
        current=np.interp(time, result.mdl.t, result.mdl.machine.i_s_dq),
        reference=np.interp(time, result.ctrl.t, result.ctrl.ref.i_s),
        m=np.interp(time, result.ctrl.t, np.sqrt(3) * np.abs(result.ctrl.ref.u_s) / BUS),
        turn_ons=np.histogram(drive.turn_on_times, [*time, SECONDS])[0],
    )


def slow_part(values):
    window = np.hanning(round(AVERAGING / SAMPLE))
    return fftconvolve(values, window / window.sum(), "same")


def switching_frequency(run, chosen):
    return run.turn_ons[chosen].mean() / SAMPLE / 3


def thd(run, chosen):
    # Over the reference, since the slowly sampled loop of the carrier stays a little under it.
    harmonics = run.current - slow_part(run.current)
    return np.linalg.norm(harmonics[chosen]) / np.linalg.norm(run.reference[chosen])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("header", type=Path, help="the pmsm.h that a sweep of pmsm.yaml writes")
    header = parser.parse_args().header
    if header.name != "pmsm.h" or not header.is_file():
        parser.error(f"{header} is not an existing pmsm.h; run pwmopt sweep on pmsm.yaml first")
    with tempfile.TemporaryDirectory() as folder:
        control = ModulatorControl(compile_modulator(header, Path(folder)))
        ours = accelerate(Drive(Timer()), control)
    gear, m = np.array(control.gears)[(ours.time * CLOCK / PERIOD).astype(int)], slow_part(ours.m)
    compared = (m > MIN_M) & (ours.time < SECONDS - AVERAGING)
    hot = ours.time >= HOT_FROM
    spans = {COLD_LIMIT: compared & ~hot, HOT_LIMIT: compared & hot}
    hertz = {limit: switching_frequency(ours, span) for limit, span in spans.items()}
    theirs = accelerate(Drive(), CarrierControl(*hertz.values()))

    def show(limit, name, span):
        cells = (
            f"{switching_frequency(x, span):4.0f} Hz  {thd(x, span):6.2%}" for x in (ours, theirs)
        )
        print(f"{limit:6}  {name:4}  {m[span].min():.2f} to {m[span].max():.2f}", *cells, sep="  ")

    print("limit   gear  m             pwmopt           motulator's PWM")
    for limit, span in spans.items():
        for number in np.unique(gear[span])[::-1]:
            show(f"{limit} Hz", str(number), span & (gear == number))
    show("both", "all", compared)
    gain = 1 - thd(ours, compared) / thd(theirs, compared)
    print(f"the current's distortion is {gain:.1%} lower")
    if any(measured > limit for limit, measured in hertz.items()):
        sys.exit("the modulator switched faster than its limit")
    if not gain >= MIN_GAIN:
        sys.exit(f"the distortion should be at least {MIN_GAIN:.0%} lower")


if __name__ == "__main__":
    main()
