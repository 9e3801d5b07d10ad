"""The default number of jobs in a container."""

import os
from pathlib import Path

import pytest

from pwmopt.sweep import cores
from tests.support.config_text import TWO_ROWS


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        ("3:cpu,cpuacct:/host", {"cpu/cpu.cfs_quota_us": "5", "cpu/cpu.cfs_period_us": "10"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "10"}, 64),
        ("unreadable", {}, 64),
    ],
)
def test_the_default_jobs_keep_to_a_cpu_quota(cli, monkeypatch, membership, files, expected):
    for name, text in (files | {"own": membership, "pump.yaml": TWO_ROWS}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n")
    monkeypatch.setattr(cores, "_MEMBERSHIP", Path("own"))
    monkeypatch.setattr(cores, "_GROUPS", Path())
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert f"with {expected} jobs" in cli("sweep pump.yaml --dry-run").stdout
