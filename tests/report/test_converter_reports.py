"""Multilevel and single-phase converters in the text and the figures."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.support.configs import NPC_DRIVE
from tests.support.shared_files import shared_table


def test_the_commands_name_the_baseline_and_the_common_mode(converter_tables, cli):
    table = converter_tables("npc")
    text = cli(f"info {table.path}").stdout
    assert (
        "3-level three-phase" in text
        and "THD reduction vs PD-PWM" in text
        and "peak common mode" in text
    )
    record = json.loads(cli(f"info {table.path} --json").stdout)
    assert record["common_mode_max"] == np.nanmax([row.common_mode for row in table.rows()])
    text = cli("solve --levels 5 --level-steps 1,0.9 --angles 4 --alpha 0 --m 0.8").stdout
    assert "level steps 1, 0.9" in text and "2 x the fundamental, on average" in text
    assert "peak common-mode voltage" in text and "after each edge" in text


@pytest.mark.parametrize(
    ("name", "words"), [("npc", ["leg levels", "PD-PWM"]), ("bipolar", ["v_out", "bipolar SPWM"])]
)
def test_the_figures_follow_the_converter(converter_tables, cli, name, words):
    cli(f"plot {converter_tables(name).path} -o t.svg")
    picture = Path("t.svg").read_text()
    assert all(word in picture for word in words) and "SVPWM" not in picture


def test_the_summaries_of_a_drive_show_its_carriers_common_mode(cli):
    npc = shared_table("npc_drive", NPC_DRIVE)
    record = json.loads(cli(f"info {npc.path} --json").stdout)
    assert record["common_mode_max"] < record["carrier_common_mode"] == 0.5
    assert "up to 0.5 V0" in cli(f"info {npc.path}").stdout.partition("peak common mode")[2]
    assert "carrier PWM reaches 0.5 V0" in cli(f"export --csv {npc.path} -o a.csv").output
