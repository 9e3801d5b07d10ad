"""Every kind of load, by the name under which a table stores it."""

from pwmopt.model.loads.base import Load
from pwmopt.model.loads.lcl import LCLLoad
from pwmopt.model.loads.machine import MachineLoad
from pwmopt.model.loads.measured import MeasuredLoad
from pwmopt.model.loads.rl import RLLoad

LOADS: dict[str, type[Load]] = {
    load.kind: load for load in (RLLoad, LCLLoad, MachineLoad, MeasuredLoad)
}
