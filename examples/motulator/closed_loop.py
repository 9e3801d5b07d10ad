"""A current-controlled PM machine accelerates through the gears, in the simulator motulator.

It runs twice: with the compiled modulator, and with motulator's own PWM at the same average
switching frequency. Exits with 1 unless the gears have 10 % less distortion above m = 0.5.
Needs a C compiler and motulator 0.5.
"""

import ctypes
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from motulator.common.control import PWM
from motulator.common.utils import abc2complex
from motulator.drive import model
from motulator.drive.control import sm
from motulator.drive.utils import SynchronousMachinePars
from scipy.signal import fftconvolve

import pwmopt

HERE = Path(__file__).parent
MACHINE = SynchronousMachinePars(n_p=3, R_s=3.6, L_d=0.036, L_q=0.051, psi_f=0.545)
BUS, TORQUE, INERTIA, SECONDS = 540, 7, 0.06, 1.5
CLOCK, PERIOD = 170_000_000, 21_250  # 8 kHz
BANDWIDTH = 2 * np.pi * 80  # of both current loops; motulator's samples only twice a carrier period
SIX_STEP = 2 * np.sqrt(3) / np.pi
SAMPLE = 5e-6
AVERAGING = 0.04  # seconds; what changes more slowly in the rotor's frame is the fundamental


def compile_modulator(folder):
    table = pwmopt.run_sweep(HERE / "pmsm.yaml", output=folder / "pmsm.h5").table
    pwmopt.export_table(table, "c-header")
    build = ["cc", "-O2", "-shared", "-fPIC", "-I", folder, HERE / "bridge.c"]
    subprocess.run([*build, "-o", folder / "pmsm.so"], check=True)
    return ctypes.CDLL(str(folder / "pmsm.so"))


class Modulator(PWM):
    """In place of duty ratios it gives a plan: how long each voltage vector lasts."""

    def __init__(self, library):
        super().__init__()
        if not library.init(CLOCK, PERIOD):
            sys.exit("modulator_init failed")
        self.library, self.ripple, self.gears = library, 0j, []
        self.head, self.edges = np.zeros(6, np.int64), np.zeros((library.max_edges(), 3), np.int64)

    def output(self, T_s, ref_u_cs, u_dc, w):
        m = min(np.sqrt(3) * abs(ref_u_cs) / u_dc, SIX_STEP)
        phase = np.angle(ref_u_cs) + w * T_s  # the plan starts one period from now
        count = self.library.step(
            ctypes.c_uint32(round(phase / (2 * np.pi) * 2**32) % 2**32),
            ctypes.c_int32(round(w * T_s / (2 * np.pi) * 2**32)),
            ctypes.c_uint32(round(m * 1e6)),
            self.head.ctypes,
            self.edges.ctypes,
        )
        self.ripple = complex(*self.head[:2]) * u_dc / CLOCK  # in Vs, at the next sample
        self.gears.append(self.head[2])
        ticks, levels = [0], [self.head[3:].copy()]
        for tick, leg, level in sorted(self.edges[:count].tolist()):
            ticks.append(tick)
            levels.append(np.where(np.arange(3) == leg, level, levels[-1]))
        plan = SimpleNamespace(
            seconds=np.diff([*ticks, PERIOD]) / CLOCK, vectors=abc2complex(np.array(levels).T)
        )
        return plan, m * u_dc / np.sqrt(3) * np.exp(1j * (phase + w * T_s / 2))


def play(T_s, plan):
    """The inverter's timer. Before the first plan has arrived, all legs are low."""
    return (plan.seconds, plan.vectors) if hasattr(plan, "seconds") else ([T_s], [0j])


class RippleFreeControl(sm.CurrentVectorControl):
    """The samples do not fall where the ripple is zero, so the ripple is taken off them."""

    def get_feedback_signals(self, mdl):
        fbk = super().get_feedback_signals(mdl)
        flux = self.pwm.ripple * np.exp(-1j * fbk.theta_m)
        fbk.i_s -= flux.real / MACHINE.L_d + 1j * flux.imag / MACHINE.L_q
        return fbk


def accelerate(kind, T_s, timer, modulator=None):
    """The current in the rotor's frame and m, every SAMPLE, and the times of all edges."""
    converter, machine = model.VoltageSourceConverter(BUS), model.SynchronousMachine(MACHINE)
    plant = model.Drive(converter, machine, model.StiffMechanicalSystem(J=INERTIA))
    limits = sm.CurrentReferenceCfg(MACHINE, max_i_s=9, nom_w_m=2 * np.pi * 75, k_u=1)
    control = kind(MACHINE, limits, T_s=T_s, alpha_c=BANDWIDTH, sensorless=False)
    control.ref.tau_M = lambda t: TORQUE
    plant.pwm, control.pwm = timer, modulator or control.pwm
    model.Simulation(plant, control).simulate(SECONDS, max_step=PERIOD / CLOCK)

    time, reference = np.arange(0, SECONDS, SAMPLE), control.data.ref
    # One leg's edge moves the voltage vector by 2/3, and two at once by up to twice that.
    moves = np.ceil(1.5 * np.abs(np.diff(converter.data.q_cs)) - 1e-6).astype(int)
    return SimpleNamespace(
        time=time,
        current=np.interp(time, machine.data.t, machine.data.i_s),
        m=np.interp(time, reference.t, np.sqrt(3) * np.abs(reference.u_s) / BUS),
        edges=np.repeat(converter.data.t[1:], moves),
    )


def slow_part(values):
    window = np.hanning(round(AVERAGING / SAMPLE))
    return fftconvolve(values, window / window.sum(), "same")


def figures(run, chosen):
    """The switching frequency in Hz and the current's THD, over the `chosen` samples."""
    edges = np.bincount((run.edges / SAMPLE).astype(int), minlength=len(chosen))[: len(chosen)]
    fundamental = slow_part(run.current)[chosen]
    distortion = np.linalg.norm(run.current[chosen] - fundamental) / np.linalg.norm(fundamental)
    return edges[chosen].mean() / SAMPLE / 6, distortion


def main():
    with tempfile.TemporaryDirectory() as folder:
        modulator = Modulator(compile_modulator(Path(folder)))
        ours = accelerate(RippleFreeControl, PERIOD / CLOCK, play, modulator)
    gear = np.array(modulator.gears)[(ours.time * CLOCK / PERIOD).astype(int)]
    m = slow_part(ours.m)
    compared = (gear > 0) & (m > 0.5) & (ours.time < SECONDS - AVERAGING)
    switching, _ = figures(ours, compared)
    theirs = accelerate(sm.CurrentVectorControl, 0.5 / switching, model.CarrierComparison())

    print("gear  m             pwmopt            motulator's PWM")
    spans = {str(number): compared & (gear == number) for number in np.unique(gear[compared])[::-1]}
    for name, span in (spans | {"all": compared}).items():
        cells = ("{:4.0f} Hz  {:6.2%}".format(*figures(run, span)) for run in (ours, theirs))
        print(f"{name:4}  {m[span].min():.2f} to {m[span].max():.2f}", *cells, sep="  ")
    gain = 1 - figures(ours, compared)[1] / figures(theirs, compared)[1]
    print(f"the current's distortion is {gain:.1%} lower")
    return 0 if gain >= 0.1 else 1


if __name__ == "__main__":
    sys.exit(main())
