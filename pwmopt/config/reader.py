"""Reading a config from a file or a mapping, with all of its errors reported at once."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from pwmopt.config.axis import RANGE_KEYS
from pwmopt.config.cross_key_checks import cross_key_errors
from pwmopt.config.device_keys import ConverterDeviceKeys, DeviceKeys
from pwmopt.config.document import Document, normalise_key, parse_document
from pwmopt.config.export_keys import Export, SelectionKeys
from pwmopt.config.key_hints import unknown_key_message
from pwmopt.config.resolve import resolve_settings
from pwmopt.config.rules.converter import CONVERTER_KEYS, converter_errors
from pwmopt.config.rules.criteria import CRITERIA_KEYS
from pwmopt.config.rules.devices import device_paths, read_devices
from pwmopt.config.rules.drive import loss_limit_warnings
from pwmopt.config.rules.load import NO_LOAD_WARNING, admittance_path, read_load
from pwmopt.config.rules.resonance import resonance_warnings
from pwmopt.config.rules.tolerances import measurement_paths, read_tolerances
from pwmopt.config.schema import (
    LOAD_KEYS,
    ConfigFile,
    ConverterKeys,
    DriveKeys,
    FollowKeys,
    LimitKeys,
    LoadKeys,
)
from pwmopt.config.tolerance_keys import ToleranceKeys
from pwmopt.config.values import she_sets
from pwmopt.config.warnings import config_warnings
from pwmopt.errors import InputError
from pwmopt.model.converter import Converter
from pwmopt.model.loads.rl import RLLoad
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, Origin
from pwmopt.parsing.file_signatures import HDF5_SIGNATURE
from pwmopt.spec import size_caps
from pwmopt.spec.config import Config
from pwmopt.spec.export import ExportSpec
from pwmopt.spec.export_checks import export_errors, export_warnings
from pwmopt.spec.export_names import output_files
from pwmopt.spec.selection import Selection

_Model = TypeVar("_Model", bound=BaseModel)
_SECTION_MODELS: dict[str | int, type[BaseModel]] = {
    "load": LoadKeys,
    "limits": LimitKeys,
    "tolerances": ToleranceKeys,
    "devices": ConverterDeviceKeys,
    "inner": DeviceKeys,
    "drive": DriveKeys,
    "follow": FollowKeys,
    "export": Export,
}
_MODELS: list[type[BaseModel]] = [ConfigFile, *_SECTION_MODELS.values()]
_EVERY_KEY = {*RANGE_KEYS, *(key.lower() for model in _MODELS for key in model.model_fields)}
_KEYS_IMPLYING_QUARTER = {"drive", "follow", "angles", *CONVERTER_KEYS, *CRITERIA_KEYS}
_LOAD_KEYS_IMPLYING_QUARTER = {
    key.lower() for key in LoadKeys.model_fields.keys() - {*LOAD_KEYS[RLLoad]}
}


def _validation_errors(error: ValidationError, root: type[BaseModel]) -> Iterator[Diagnostic]:
    for detail in error.errors(include_input=False):
        path, cause = detail["loc"], detail.get("ctx", {}).get("error")
        if isinstance(cause, DiagnosticsError):
            yield from (each.under(*path) for each in cause.errors)
        elif detail["type"] == "extra_forbidden":
            sections = [_SECTION_MODELS[part] for part in path[:-1] if part in _SECTION_MODELS]
            model = [root, *sections][-1]
            yield Diagnostic(path, unknown_key_message(str(path[-1]), list(model.model_fields)))
        elif detail["type"] == "missing":
            yield Diagnostic(path, "missing; add it")
        elif detail["type"] == "list_type":
            yield Diagnostic(path, "expected a list, like [{format: c-header}]")
        else:
            yield Diagnostic(path, str(cause or detail["msg"]))


def _selection(keys: SelectionKeys) -> Selection:
    numbers = (*(keys.N or ()), *(keys.pulse_number or ()), *(3 * P for P in keys.P or ()))
    alphas, voltage_angles, current_angles, ohms, henries = (
        tuple(axis.values().tolist()) if axis else ()
        for axis in (keys.alpha, keys.voltage_angle, keys.current_angle, keys.R, keys.L)
    )
    return Selection(
        pulse_numbers=numbers,
        alphas=alphas,
        she_sets=keys.she or (),
        m=keys.m,
        m_min=keys.m_min,
        m_max=keys.m_max,
        modulation_convention=keys.modulation_convention,
        angles=keys.angles or (),
        voltage_angles=voltage_angles,
        resistances=ohms,
        inductances=henries,
        current_angles=current_angles,
    )


def _export_spec(entry: Export) -> ExportSpec:
    options = (field.name for field in fields(ExportSpec) if field.name != "selection")
    return ExportSpec(
        selection=_selection(entry), **{name: getattr(entry, name) for name in options}
    )


def _output_errors(config: Config, inputs: Mapping[str, Path | None]) -> Iterator[Diagnostic]:
    used_paths = {os.path.realpath(path): name for name, path in inputs.items() if path}
    if existing := used_paths.get(os.path.realpath(config.output)):
        yield Diagnostic(("output",), f"would overwrite {existing}; choose another name")
    used_paths[os.path.realpath(config.output)] = "the table"
    for index, spec in enumerate(config.exports):
        errors = export_errors(spec, config.settings.family, config.settings.grid)
        yield from (each.under("export", index) for each in errors)
        for path in output_files(spec, config.output):
            if existing := used_paths.get(os.path.realpath(path)):
                message = f"{path} would overwrite {existing}; give another output"
                yield Diagnostic(("export", index, "output"), message)
            used_paths[os.path.realpath(path)] = "another export"


def _is_pure_she(data: Mapping[str, Any]) -> bool:
    """Whether orders are held, with neither a load nor the voltage objective given."""
    if data.keys() & {"alpha", "load"} or normalise_key(data.get("objective")) == "voltage":
        return False
    try:
        return bool(data.get("targets")) or any(she_sets(data.get("she")))
    except ValueError:  # validation reports this error, and should not ask for a load as well
        return True


def _build_config(
    document: Document, name: str, source: Path | None, output: Path | None
) -> Config:
    if not isinstance(document.data, dict):
        state = "is empty" if document.data is None else "has no `key: value` lines"
        raise DiagnosticsError(
            Diagnostic((), f"the config {state}; `pwmopt init` writes a starter config", 1)
        )
    data = {key: value for key, value in document.data.items() if not key.startswith("x_")}
    if not isinstance(exports := data.get("export"), list):
        data["export"] = [] if exports is None else [exports]
    load_keys = load.keys() if isinstance(load := data.get("load"), dict) else set()
    limits = data.get("limits")
    if isinstance(limits, dict) and "switching_loss" in limits and "follow" not in data:
        data.setdefault("family", "half")  # a lagging current has no quarter-wave symmetry
    if data.keys() & _KEYS_IMPLYING_QUARTER or load_keys & _LOAD_KEYS_IMPLYING_QUARTER:
        data.setdefault("family", "quarter")
    has_no_load = _is_pure_she(data)
    if has_no_load:
        data["alpha"] = 0
    errors: list[Diagnostic] = []
    try:
        keys = ConfigFile.model_validate(data)
    except ValidationError as error:
        errors = list(_validation_errors(error, ConfigFile))
    failed = {str(diagnostic.path[0]).lower() for diagnostic in errors}
    if failed:  # the other keys can still be checked against each other
        if "levels" in failed:
            failed.add("pulse_number")  # its parity is unknown
        keys = ConfigFile.model_validate({key: data[key] for key in data.keys() - failed})
    errors += cross_key_errors(keys, data.keys(), failed)
    if errors:
        raise DiagnosticsError(*errors)

    table = output or keys.output or Path("tables") / f"{keys.name or name}.h5"
    origin = Origin(str(source or ""), document.lines)
    folder = source.parent if source else Path()
    devices, device_warnings = read_devices(keys, folder)
    tolerances, tolerance_warnings = read_tolerances(keys, folder, devices)
    template, warnings = read_load(keys, folder)
    settings = resolve_settings(keys, template, devices, tolerances)
    specs = tuple(_export_spec(entry).for_table(settings.axes) for entry in keys.export)
    config = Config(settings, table, specs, origin)
    inputs = {"this config": source, "the measured admittance": admittance_path(keys, folder)}
    inputs |= device_paths(keys, folder) | measurement_paths(keys, folder)
    if (errors := list(_output_errors(config, inputs))) or document.errors:
        raise DiagnosticsError(*errors)
    warnings += [*tolerance_warnings, *device_warnings, *document.encoding_warnings]
    warnings += [*config_warnings(keys), *resonance_warnings(settings.grid)]
    warnings += loss_limit_warnings(settings.drive, settings.axes.criteria)
    if has_no_load:
        warnings.append(Diagnostic((), NO_LOAD_WARNING))
    for index, spec in enumerate(config.exports):
        warnings += (
            each.under("export", index) for each in export_warnings(spec, config.settings.grid)
        )
    return replace(config, warnings=tuple(warnings))


def _parse(content: bytes, source: Path, output: Path | None, keys: Collection[str]) -> Config:
    document = Document()
    try:
        document = parse_document(content, keys)
        return _build_config(document, source.stem, source, output)
    except DiagnosticsError as error:
        failed = {str(each.path[0]).lower() for each in error.errors if each.path}
        encoding_warnings = [
            warning
            for warning in document.encoding_warnings
            if not warning.path or warning.path[0] in failed
        ]
        errors = [*document.errors, *error.errors, *encoding_warnings]
        raise Origin(str(source), document.lines).error(errors) from None


def parse_config(content: bytes, source: Path, output: Path | None = None) -> Config:
    """The config in `content`, which came from `source`. `output` overrides the table's path."""
    with suppress(InputError):
        return _parse(content, source, output, ())
    # `a,R:1` is a valid text, so a missing space is looked for only in a config that has failed.
    return _parse(content, source, output, _EVERY_KEY)


def read_config_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(size_caps.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the config {path}: {error.strerror}") from error
    if content.startswith(HDF5_SIGNATURE):
        raise InputError(f"{path} is an HDF5 file; give the YAML config instead")
    return content


def read_config(path: Path, output: Path | None = None) -> Config:
    return parse_config(read_config_bytes(path), path, output)


def _plain_data(value: Any) -> Any:
    """Convert Python values to the form that a parsed file has."""
    if isinstance(value, Mapping):
        return {
            normalise_key(key): _plain_data(item) for key, item in value.items() if item is not None
        }
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple | range | set):
        return [_plain_data(item) for item in value]
    return value


def config_from_keys(keys: Mapping[str, Any], output: Path | None = None) -> Config:
    """As `read_config`, from a mapping. A key whose value is None counts as absent."""
    try:
        return _build_config(Document(_plain_data(keys)), "table", None, output)
    except DiagnosticsError as error:
        raise Origin().error(error.errors) from None


def _validated(model: type[_Model], keys: Mapping[str, Any]) -> _Model:
    try:
        return model.model_validate(_plain_data(keys))
    except ValidationError as error:
        raise Origin().error(_validation_errors(error, model)) from None


def export_from_keys(keys: Mapping[str, Any]) -> ExportSpec:
    """One export from the keys that its entry in a config would have."""
    return _export_spec(_validated(Export, keys))


def selection_from_keys(keys: Mapping[str, Any]) -> Selection:
    checked = _validated(SelectionKeys, keys)
    return replace(
        _selection(checked), frequencies=(checked.frequency,) if checked.frequency else ()
    )


def converter_from_keys(keys: Mapping[str, Any]) -> Converter:
    checked = _validated(ConverterKeys, keys)
    if errors := list(converter_errors(checked)):
        raise Origin().error(errors)
    return checked.converter
