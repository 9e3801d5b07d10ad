"""Exporting an FMU once for all tests, and stepping through its events with FMPy."""

import zipfile
from pathlib import Path
from typing import NamedTuple

import fmpy
import numpy as np
from fmpy.simulation import instantiate_fmu

import pwmopt
from tests.support.rig import CLOCK, PERIOD
from tests.support.shared_files import copy_shared
from tests.support.tools import need

LEVELS = ["level_a", "level_b", "level_c"]


def shared_fmu(table):
    """A new folder with the table's FMU as x.fmu, and unpacked."""
    need("cc")

    def export(folder):
        pwmopt.export_table(table, "fmu", folder / "x.fmu", prefix="pwm")
        with zipfile.ZipFile(folder / "x.fmu") as archive:
            archive.extractall(folder)

    folder = Path("fmu").absolute()
    copy_shared(("fmu", table.path.read_bytes()), export, folder)
    return folder


class Edges(NamedTuple):
    """The `ticks` of each leg's edges, and its `levels` before them and after each."""

    ticks: list
    levels: list

    def equal(self, other):
        pairs = zip(self.ticks + self.levels, [*other.ticks, *other.levels], strict=True)
        return all(np.array_equal(*pair) for pair in pairs)


class Instance:
    """One instance of the FMU in `folder`. `messages` has what it logs."""

    def __init__(self, folder):
        self.description, self.messages = fmpy.read_model_description(folder, validate=False), []
        self.variables = {each.name: each for each in self.description.modelVariables}
        self.fmu = instantiate_fmu(str(folder), self.description, logger=self._log)

    def _log(self, environment, name, status, category, message):
        self.messages.append(message.decode())

    def set(self, **values):
        for name, value in values.items():
            variable = self.variables[name]
            getattr(self.fmu, f"set{variable.type}")([variable.valueReference], [value])

    def get(self, *names):
        """The variables must have one type."""
        getter = getattr(self.fmu, f"get{self.variables[names[0]].type}")
        return getter([self.variables[name].valueReference for name in names])

    def start(self, start_time=0.0, **values):
        self.fmu.setupExperiment(startTime=start_time)
        self.set(**values)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()
        self.start_time = self.next_time = start_time
        return self

    def event(self, time=None):
        """Handles the next event, or one at `time`. The FMU starts in event mode."""
        if time is not None or self.next_time != self.start_time:
            self.fmu.setTime(self.next_time if time is None else time)
            self.fmu.enterEventMode()
        self.next_time = self.fmu.newDiscreteStates()[-1]
        self.fmu.enterContinuousTimeMode()

    def play(self, count, clock=CLOCK, period=PERIOD, **inputs):
        """Runs `count` periods. An input is a number, or has an entry for each period.

        The other outputs of each period are left in `gears_and_flags` and `ripple`.
        """
        inputs = {name: np.broadcast_to(values, count) for name, values in inputs.items()}
        ticks, levels, self.gears_and_flags, self.ripple = [], [self.get(*LEVELS)], [], []
        while (tick := round((self.next_time - self.start_time) * clock)) < count * period:
            assert self.next_time == self.start_time + tick / clock
            if starts_period := tick % period == 0:
                self.set(**{name: values[tick // period] for name, values in inputs.items()})
            self.event()
            ticks.append(tick)
            levels.append(self.get(*LEVELS))
            if starts_period:
                self.gears_and_flags.append(self.get("pulse_number", "flags"))
                self.ripple.append(self.get("ripple_alpha", "ripple_beta"))
        legs = np.array(levels).T
        changes = np.diff(legs) != 0
        return Edges(
            [np.array(ticks)[changed] for changed in changes],
            [leg[np.r_[True, changed]] for leg, changed in zip(legs, changes, strict=True)],
        )
