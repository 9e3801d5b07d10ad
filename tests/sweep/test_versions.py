"""Other code is told from ours, and a new version alone changes no file."""

import logging
import shutil
from pathlib import Path

import pytest

import pwmopt
from pwmopt.sweep import checkpoint
from pwmopt.sweep.code_version import code_digest
from pwmopt.sweep.tasks import library_versions
from tests.support.tools import ROOT

OURS = ROOT / "pwmopt"


@pytest.fixture
def copy():
    return Path(shutil.copytree(OURS, "copy", ignore=shutil.ignore_patterns("__pycache__")))


def test_the_digest_ignores_the_folder_line_ends_and_the_files_of_editors(copy):
    for module in copy.rglob("*.py"):
        module.write_bytes(module.read_bytes().replace(b"\n", b"\r\n"))
    (copy / "model/.ipynb_checkpoints").mkdir()
    for stray in ("model/.#leg.py", "model/leg copy.py", "model/.ipynb_checkpoints/leg.py"):
        (copy / stray).write_text("unsaved")
    assert code_digest(copy) == code_digest(OURS)


def test_the_digest_changes_with_the_text_or_the_name_of_a_module(copy):
    module, digests = copy / "solver/kernel/newton.py", {code_digest(copy)}
    module.write_bytes(module.read_bytes().replace(b"1", b"2", 1))
    digests.add(code_digest(copy))
    module.rename(module.with_stem("newton2"))
    assert len(digests | {code_digest(copy)}) == 3


@pytest.mark.parametrize(
    ("code", "expected"), [(None, "resuming"), ("0.3.0 (code 000000000000)", "or other code")]
)
def test_only_the_code_that_wrote_a_checkpoint_resumes_from_it(monkeypatch, caplog, code, expected):
    keys = {"P": 3, "alpha": 0, "modulation_index": [0.5, 0.6]}

    def interrupt(fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        if code:
            versions = library_versions() | {"pwmopt": code}
            patch.setattr(checkpoint, "library_versions", lambda: versions)
        pwmopt.run_sweep(keys, jobs=1, progress=interrupt)
    with caplog.at_level(logging.INFO, checkpoint.__name__):
        pwmopt.run_sweep(keys, jobs=1)
    (message,) = (each.getMessage() for each in caplog.records if each.name == checkpoint.__name__)
    assert expected in message


def test_a_table_of_the_first_version_is_no_drift_and_no_export_names_a_version(cli):
    old = pwmopt.load_table(shutil.copy(ROOT / "tests/data/format_1.h5", "old.h5"))
    assert old.generator == "pwmopt 0.1.0" != f"pwmopt {pwmopt.__version__}"
    row = next(row for row in old.rows() if row.solved)
    one_row = {"N": row.pulse_number, "alpha": row.alpha, "she": [*row.she_orders], "m": row.m}
    exports = [{"format": name} for name in ("c-header", "csv", "json", "mat")]
    exports.append({"format": "spice", "frequency": 50} | one_row)
    for keys in exports:
        (path,) = pwmopt.export_table(old, **keys).files
        for version in ("0.1.0", pwmopt.__version__):
            assert version.encode() not in path.read_bytes()
    Path("old.yaml").write_text(f"{old.config}output: old.h5\nexport: {exports}\n")
    assert "up to date" in cli("sweep old.yaml --check -j 1").stdout
