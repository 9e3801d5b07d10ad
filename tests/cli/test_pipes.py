"""Commands whose output is a pipe."""

import os
import shutil
import subprocess
from pathlib import Path

from tests.support.config_text import TWO_ROWS
from tests.support.configs import FAMILIES
from tests.support.tools import PWMOPT, linux_only


def test_a_dash_as_the_output_prints_the_file(pump, cli):
    for command, name in (("export --csv", "pump.csv"), ("export --c-header", "pump.h")):
        printed = cli(f"{command} pump.h5 -o -").stdout_bytes
        cli(f"{command} pump.h5")
        assert printed == Path(name).read_bytes()
    assert cli("report pump.h5 --P 3 --alpha 90 -o -").stdout.endswith("</html>")
    Path("pump.yaml").write_text(TWO_ROWS)
    for line in ("sweep pump.yaml -o -", "init -", "plot pump.h5 -o -"):
        assert "cannot be a pipe" in cli(line, 2).stderr
    assert "two files" in cli("export --c-header pump.h5 --split -o -", 2).stderr
    assert not Path("-").exists()
    cli("export --csv pump.h5 -o ./-")
    assert Path("-").exists()


@linux_only
def test_the_work_goes_on_when_the_reader_of_a_pipe_has_left(tables):
    Path("tables").mkdir()
    for family in FAMILIES:
        shutil.copy(tables[family].path, "tables")
    Path("pump.yaml").write_text(TWO_ROWS + "she: [3]\n")
    reader, writer = os.pipe()
    os.close(reader)
    for line in ("sweep pump.yaml", "export --csv"):
        subprocess.run([*PWMOPT, *line.split()], stdout=writer, stderr=writer, check=True)
    os.close(writer)
    assert len(list(Path("tables").glob("*.csv"))) == 4
