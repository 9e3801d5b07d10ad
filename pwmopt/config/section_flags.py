"""The value of `--devices` or `--tolerances`: its keys on one line, or a config that has them."""

import re
from pathlib import Path
from typing import Any

from pwmopt.config.document import parse_document
from pwmopt.config.reader import read_config_bytes
from pwmopt.config.rules.load import find_input_file
from pwmopt.errors import InputError
from pwmopt.parsing.diagnostics import DiagnosticsError, Origin

_KEY = re.compile(r"(^|[{,])\s*([A-Za-z][\w-]*)\s*[:=]\s*")
_EXAMPLES = {
    "devices": "switch:igbt.xml,diode:diode.xml or"
    " turn_on:14mJ,turn_off:10mJ,recovery:2mJ,test_voltage:800V,test_current:400A",
    "tolerances": "L1:10%,C:10%,L2:[0.6mH,1.2mH],frequency:2%",
}
_FILE_KEYS = ("switch", "diode", "admittance")


def _parse(content: bytes, source: str, has_lines: bool = True) -> Any:
    try:
        document = parse_document(content)
        if document.errors:
            raise DiagnosticsError(*document.errors)
    except DiagnosticsError as error:
        errors = (each if has_lines else each._replace(line=0) for each in error.errors)
        raise Origin(source).error(errors) from None
    return document.data


def _beside(folder: Path, written: Any) -> Any:
    """The file or the files of a key, as found from a config in this `folder`."""
    if isinstance(written, list):
        return [_beside(folder, each) for each in written]
    return str(find_input_file(Path(written), folder)) if isinstance(written, str) else written


def _section_of_config(name: str, path: Path) -> dict[str, Any]:
    config = _parse(read_config_bytes(path), str(path))
    if not isinstance(section := config.get(name) if isinstance(config, dict) else None, dict):
        raise InputError(f"--{name}: {path} has no `{name}` section with keys in it")
    for keys in (section, section.get("inner")):
        if isinstance(keys, dict):
            keys |= {key: _beside(path.parent, keys[key]) for key in _FILE_KEYS if key in keys}
    return section


def section_from_flag(name: str, text: str) -> dict[str, Any]:
    if text.lower().endswith((".yaml", ".yml")):
        return _section_of_config(name, Path(text))
    keys = _KEY.sub(r"\1 \2: ", text.strip())
    flow = keys if keys.startswith("{") else f"{{{keys}}}"
    section = _parse(flow.encode(errors="replace"), f"--{name}", has_lines=False)
    if not (isinstance(section, dict) and section) or None in section.values():
        raise InputError(f"--{name} takes a config file, or keys like {_EXAMPLES[name]}")
    return section
