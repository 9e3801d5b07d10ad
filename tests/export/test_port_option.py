"""The option --port, which writes a timer's header beside the exported one."""

import shutil
from pathlib import Path

import pytest

import pwmopt
from tests.support.configs import NPC_DRIVE
from tests.support.tools import ROOT, file_names

TWO_LEVELS = {key: value for key, value in NPC_DRIVE.items() if key != "levels"}
NO_DRIVE = {"angles": 2, "alpha": 0, "modulation_index": 0.8}


@pytest.mark.parametrize(
    ("keys", "export", "cause"),
    [
        (NO_DRIVE, {"port": "c2000"}, "only a drive has"),
        (NPC_DRIVE, {"port": "stm32"}, "only the c2000 port runs three"),
        (TWO_LEVELS | {"dead_time": None}, {"port": "stm32"}, "would shoot through"),
        (TWO_LEVELS, {"port": "stm32", "output": 'a"b.h'}, "C cannot include"),
        (TWO_LEVELS, {"port": "stm32", "format": "csv"}, "applies to c-header, not csv"),
        (TWO_LEVELS, {"port": "avr"}, "stm32"),
    ],
)
def test_a_port_that_cannot_work_is_refused_before_the_sweep(keys, export, cause):
    with pytest.raises(pwmopt.InputError, match=cause):
        pwmopt.run_sweep(keys | {"export": [{"format": "c-header"} | export]})
    assert not file_names(".")


def test_the_command_refuses_such_a_port_too(cli, pump):
    shutil.copy(ROOT / "tables/drive.h5", "d.h5")
    assert "only a drive has" in cli("export --c-header pump.h5 --port stm32", 2).stderr
    assert "-o must name one" in cli("export --c-header d.h5 --port stm32 -o -", 2).stderr
    assert not list(Path().glob("*.h"))
