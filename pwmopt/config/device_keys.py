"""The keys under `devices`."""

from pathlib import Path
from typing import Self, get_args

from pydantic import model_validator

from pwmopt.config import values
from pwmopt.config.key_types import NUMBER, TEXT, Keys, choice_key, key, quantity_key
from pwmopt.model.devices import Topology
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.parsing.quantities import parse_temperature

ENERGY_KEYS = ("turn_on", "turn_off", "recovery")
FILE_KEYS = ("switch", "diode", "temperature", "variables")
_REQUIRED_EXAMPLES = {
    "turn_on": "14 mJ",
    "turn_off": "10 mJ",
    "test_voltage": "800 V",
    "test_current": "400 A",
}


class DeviceKeys(Keys):
    """A switch and its diode: a few numbers from their datasheet, or PLECS files."""

    example = "turn_on: 14 mJ, turn_off: 10 mJ, ...} or {switch: igbt.xml, diode: diode.xml"

    turn_on: float | None = quantity_key(
        "J", "The switch's turn-on energy at test_voltage and test_current.", zero=True
    )
    turn_off: float | None = quantity_key(
        "J", "The switch's turn-off energy at test_voltage and test_current.", zero=True
    )
    recovery: float | None = quantity_key(
        "J", "The diode's reverse recovery energy at test_voltage and test_current.", zero=True
    )
    test_voltage: float | None = quantity_key(
        "V", "The voltage at which the energies were measured."
    )
    test_current: float | None = quantity_key(
        "A", "The current at which the energies were measured."
    )
    turn_on_at_zero: float | None = quantity_key(
        "J", "The turn-on energy at zero current. Default: 0.", zero=True
    )
    turn_off_at_zero: float | None = quantity_key(
        "J", "The turn-off energy at zero current. Default: 0.", zero=True
    )
    recovery_at_zero: float | None = quantity_key(
        "J", "The recovery energy at zero current. Default: 0.", zero=True
    )
    switch_voltage: float | None = quantity_key("V", "The switch's threshold voltage.", zero=True)
    switch_resistance: float | None = quantity_key(
        "ohm", "The switch's slope resistance.", zero=True
    )
    diode_voltage: float | None = quantity_key("V", "The diode's threshold voltage.", zero=True)
    diode_resistance: float | None = quantity_key("ohm", "The diode's slope resistance.", zero=True)
    mosfet: bool = key(
        values.flag, {"type": "boolean"}, "The switch also conducts in reverse.", False
    )
    switch: Path | None = key(
        values.file_path, TEXT, "The switch's PLECS file, in place of the datasheet values."
    )
    diode: Path | None = key(
        values.file_path,
        TEXT,
        "The diode's PLECS file. It is not needed if the switch's file includes the diode.",
    )
    temperature: float | None = key(
        values.bounded(parse_temperature, -200, 400, " degrees Celsius"),
        NUMBER,
        "The junction temperature for the PLECS files, in degrees Celsius.",
    )
    variables: dict[str, float] | None = key(
        values.named_numbers,
        {"type": "object", "additionalProperties": NUMBER},
        "Values for the variables of the PLECS files, like {Rgon: 2.5}.",
    )

    def _inline_errors(self, given: set[str]) -> list[Diagnostic]:
        errors = [
            Diagnostic(
                (name,),
                "applies only to PLECS files; set switch to a PLECS file, or remove this key",
            )
            for name in FILE_KEYS
            if name in given
        ]
        errors = errors or [
            Diagnostic((name,), f"missing; add it from the datasheet, like {name}: {example}")
            for name, example in _REQUIRED_EXAMPLES.items()
            if name not in given
        ]
        if errors:
            return errors
        if not any(getattr(self, name) for name in ENERGY_KEYS):
            errors.append(
                Diagnostic(("turn_on",), "all the energies are 0; copy them from the datasheet")
            )
        for name in ENERGY_KEYS:
            if (getattr(self, f"{name}_at_zero") or 0) > (getattr(self, name) or 0):
                message = f"is above {name}, the total energy at test_current; check the units"
                errors.append(Diagnostic((f"{name}_at_zero",), message))
        has_switch, has_diode = (self.has_drop(part) for part in ("switch", "diode"))
        if has_switch != has_diode and not (has_switch and self.mosfet):
            part = "diode" if has_switch else "switch"
            message = f"missing; the conduction loss also needs {part}_voltage or {part}_resistance"
            hint = ", or mosfet: true" if has_switch else ""
            errors.append(Diagnostic((f"{part}_voltage",), message + hint))
        return errors

    def has_drop(self, part: str) -> bool:
        """Whether the conduction of the `switch` or the `diode` is given in numbers."""
        return bool(self.model_fields_set & {f"{part}_voltage", f"{part}_resistance"})

    @model_validator(mode="after")
    def _check_one_form(self) -> Self:
        given = self.model_fields_set & DeviceKeys.model_fields.keys()
        if self.switch:
            message = (
                "cannot be used together with switch, because the PLECS file contains these data;"
                " remove this key"
            )
            errors = [Diagnostic((name,), message) for name in sorted(given - {*FILE_KEYS})]
        else:
            errors = self._inline_errors(given)
        if errors:
            raise DiagnosticsError(*errors)
        return self


class ConverterDeviceKeys(DeviceKeys):
    """The semiconductors, for losses: a few numbers from their datasheets, or PLECS files."""

    topology: Topology | None = choice_key(
        get_args(Topology), "The topology of a three-level converter. Default: npc."
    )
    inner: DeviceKeys | None = None
