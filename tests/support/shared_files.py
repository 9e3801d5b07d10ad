"""Files that are slow to make, such as tables and compiled programs, made once for all workers."""

import hashlib
import os
import shutil
import tempfile
from pathlib import Path

from filelock import FileLock

import pwmopt
from tests.support.tools import ROOT, run

# Names the folder of the shared files. conftest.py makes one for each run, and .ci/run makes one
# for both of its runs. It must not outlive a change of the source.
FOLDER_VARIABLE = "PWMOPT_SHARED_TEST_FILES"


def shared_root():
    return Path(os.environ[FOLDER_VARIABLE])


def copy_shared(key, make, destination):
    """Copy to `destination` the files that `make(folder)` writes. It runs once for each `key`.

    Tests get only copies, so no test can change the files for another.
    """
    folder = shared_root() / hashlib.sha256(repr(key).encode()).hexdigest()[:20]
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            make(unfinished := Path(tempfile.mkdtemp(dir=shared_root())))
            unfinished.rename(folder)
    shutil.copytree(folder, destination, dirs_exist_ok=True)


def copy_table(name, keys, folder):
    """Put in `folder` the table that these keys give, as `name`.h5. Returns its path."""
    copy_shared(
        (name, keys), lambda to: pwmopt.run_sweep(keys, output=to / f"{name}.h5", jobs=1), folder
    )
    return folder / f"{name}.h5"


def shared_table(name, keys):
    """The table that these keys give, opened from a copy in a folder of its own."""
    return pwmopt.load_table(copy_table(name, keys, Path(tempfile.mkdtemp(dir=shared_root()))))


def sweep_shipped_config(name, destination="tables"):
    """Put in `destination` the table and the header of configs/`name`.yaml. Returns the table."""
    config = ROOT / f"configs/{name}.yaml"
    copy_shared(
        config, lambda to: pwmopt.run_sweep(config, output=to / f"{name}.h5", jobs=1), destination
    )
    return pwmopt.load_table(Path(destination, f"{name}.h5"))


def compile_shared(command, header, program):
    """Compile to `program`. Of the files that `command` reads, only `header` may vary."""
    key = command, header.read_bytes(), program.name
    include = ["-I", header.parent]
    copy_shared(key, lambda to: run(*command, *include, "-o", to / program.name), program.parent)
