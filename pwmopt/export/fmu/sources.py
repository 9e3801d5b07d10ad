"""The files of an FMU that are the same on every machine: its description and its C."""

import hashlib
import math
import uuid
from importlib.resources import files

from pwmopt.export.fmu.archive import DESCRIPTION_FILE, Members
from pwmopt.export.fmu.variables import fmu_variables
from pwmopt.firmware.c_text import with_prefix
from pwmopt.model.drive import Drive
from pwmopt.spec.settings import Axes
from pwmopt.templating import render_template

MAIN_FILE = "fmu.c"
_PACKAGE = "pwmopt.export.fmu"


def _generated_files(drive: Drive, axes: Axes, prefix: str, guid: str) -> Members:
    context = {
        "guid": guid,
        "prefix": prefix,
        "main_file": MAIN_FILE,
        "levels": drive.converter.levels,
        "dead_time": float(drive.dead_time),
        # The header holds the limit in whole millihertz, and accepts the next whole hertz.
        "switching_limit": math.ceil(round(drive.max_switching_frequency, 3)),
        "variables": fmu_variables(drive, axes),
    }
    templates = {
        DESCRIPTION_FILE: f"{DESCRIPTION_FILE}.j2",
        "sources/variables.h": "variables.h.j2",
    }
    return {
        name: "".join(render_template(_PACKAGE, template, context)).encode()
        for name, template in templates.items()
    }


def source_files(header: bytes, drive: Drive, axes: Axes, prefix: str) -> Members:
    """The files around the exported `header`. The prefix is the only text of the user's in them."""
    code = {"sources/modulator.h": header} | {
        f"sources/{file.name}": with_prefix(file.read_text("ascii"), prefix).encode()
        for file in (files(_PACKAGE) / "c").iterdir()
        if file.name.endswith((".c", ".h")) and not file.name.startswith(".")
    }
    digest = hashlib.sha256()
    for _, content in sorted((code | _generated_files(drive, axes, prefix, guid="")).items()):
        digest.update(content)
    guid = f"{{{uuid.UUID(bytes=digest.digest()[:16])}}}"
    return code | _generated_files(drive, axes, prefix, guid)
