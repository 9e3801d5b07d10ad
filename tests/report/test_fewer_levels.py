"""The summary says where a row leaves levels of the converter unused."""

import json

from tests.support.shared_files import shared_table
from tests.support.she_tables import WITH_GAPS


def test_the_ranges_are_those_of_the_waveforms(cli):
    table = shared_table("gaps", WITH_GAPS)
    (series,) = json.loads(cli(f"info {table.path} --json").stdout)["series"]
    for row in table.rows():
        used = len(set(row.pattern.waveform().legs[0])) if row.solved else 7
        listed = [x["levels"] for x in series["fewer_levels"] if x["m_from"] <= row.m <= x["m_to"]]
        assert listed == ([used] if used < 7 else [])
    text = cli(f"info {table.path}").stdout
    assert "m 0.01 to 0.35: 3 of 7 levels" in text and "m 0.44 to 0.69: 5 of 7 levels" in text


def test_two_levels_are_always_all_used(cli, pump):
    assert "fewer" not in cli("info pump.h5").stdout + cli("info pump.h5 --json").stdout
