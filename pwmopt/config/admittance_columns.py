"""What the headings of an admittance file say that its columns hold."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from pwmopt.parsing.diagnostics import Fault, Faults, quoted

_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_LAST_WORD = re.compile(r"(?:(.*?)(?:\s*/\s*|\s+in\s+|[\s_]+))??(rad/s|[^\s_/]+)")
_UNIT = re.compile(
    r"(?P<prefix>[numμkg]?)(?:(?P<frequency>hz|hertz)|(?P<y>s|siemens|mhos?)|(?P<z>ohms?|ω))"
    r"|(?P<pulsatance>rad/s)|(?P<phase>deg|degrees?|°|grad|rad|radians?)"
    r"|(?P<level>db) ?(?:(?P<level_y>s)|(?P<level_z>ohms?|ω))?"
)
_PREFIXES = {"": 1, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "g": 1e9}
# Tried in this order on the words of a name.
_ROLES = {
    "frequency": "f|freq.*|fréq.*",
    "phase": "phase|angle|arg|theta|phi|θ|φ",
    "imaginary": "im|imag.*|b|xs?|susceptance|reactance|[yz]''",
    "real": "re|real|g|rs?|conductance|resistance|[yz]'",
    "size": "[yz]|abs|mag.*|amplitude|admitt.*|imped.*",
}
_KINDS = {
    "y": "y'*|g|b|admitt.*|conductance|susceptance",
    "z": "z'*|[rx]s?|imped.*|resistance|reactance",
}


class Column(NamedTuple):
    """`kind` is y for an admittance, z for an impedance, or empty if the heading does not say."""

    place: int
    role: str
    kind: str = ""
    scale: float = 1.0
    in_decibels: bool = False


def _named(patterns: dict[str, str], name: str) -> str:
    words = re.findall(r"[^\W\d_]+'*", name.lower().replace('"', "''"))
    found = (key for key, each in patterns.items() if any(re.fullmatch(each, x) for x in words))
    return next(found, "")


def _split(heading: str) -> tuple[str, str]:
    """Its name and its unit, which is one that is known unless it stood in brackets."""
    heading = unicodedata.normalize("NFKC", heading).strip()
    if (parts := _BRACKETED.fullmatch(heading)) and parts[2].lower() not in ("y", "z"):
        return parts[1], parts[2]
    if (parts := _LAST_WORD.fullmatch(heading)) and _UNIT.fullmatch(parts[2].lower()):
        is_name = not parts[1] and _named(_ROLES, heading)
        return (heading, "") if is_name else (parts[1] or "", parts[2])
    return heading, ""


def _scale(written: str, unit: re.Match[str]) -> float:
    if unit["pulsatance"] or unit["phase"]:
        in_radians = written.lower().startswith("rad")
        return (1 / (2 * math.pi) if unit["pulsatance"] else math.degrees(1)) if in_radians else 1
    # No load has megasiemens, and millihertz is written in no other way than mHz.
    mega = written != "mHz" if unit["frequency"] else bool(unit["z"]) and written[0] == "M"
    return 1e6 if unit["prefix"] == "m" and mega else _PREFIXES[unit["prefix"] or ""]


def read_heading(place: int, heading: str, line: int) -> Column | None:
    """None if it is of no use."""
    name, written = _split(heading)
    role, kind = _named(_ROLES, name), _named(_KINDS, name)
    if not written:
        return Column(place, role, kind) if role else None
    unit = _UNIT.fullmatch(written.lower())
    if unit and (unit["frequency"] or unit["pulsatance"]) and role in ("", "frequency"):
        return Column(place, "frequency", "", _scale(written, unit))
    if unit and unit["phase"] and role != "frequency":
        return Column(place, "phase", kind, _scale(written, unit))
    if unit and role not in ("frequency", "phase"):
        own = next((each for each in _KINDS if unit[each] or unit[f"level_{each}"]), "")
        if (own or unit["level"]) and (kind == own or not (kind and own)):
            scale = _scale(written, unit)
            return Column(place, role or "size", own or kind, scale, bool(unit["level"]))
    if not role:
        return None
    known = "Hz for a frequency, S for an admittance, ohm for an impedance, and deg or rad"
    raise Faults(Fault((), f"{quoted(heading)} has a unit that does not fit; use {known}", line))


def choose_columns(headings: Sequence[str], line: int) -> dict[str, Column]:
    """By role: the frequency, and the size with any phase, or the real and imaginary parts.

    Empty if the headings name neither. An admittance is taken before an impedance.
    """
    columns = [each for at in enumerate(headings) if (each := read_heading(*at, line))]
    frequency = [each for each in columns if each.role == "frequency"]
    for kind in ("y", "z", ""):
        for roles in (("size",), ("real", "imaginary")):
            chosen = [each for each in columns if each.role in roles and each.kind == kind]
            if frequency and {each.role for each in chosen} == set(roles):
                if len(chosen) > len(roles) or len(frequency) > 1:
                    role = "frequency" if len(frequency) > 1 else "measurement"
                    raise Faults(
                        Fault((), f"the columns hold more than one {role}; keep one", line)
                    )
                if not kind and chosen[0].in_decibels:
                    mend = "name it admittance (dB) or impedance (dB)"
                    raise Faults(Fault((), f"a column in dB could be either way up; {mend}", line))
                phases = [x for x in columns if x.role == "phase" and x.kind in (kind, "")]
                return {each.role: each for each in (*frequency, *chosen, *phases[:1])}
    if used := [each for each in columns if each.role != "frequency"] if frequency else []:
        lacking = f"{quoted(headings[used[0].place])} alone does not give the admittance"
        raise Faults(Fault((), f"{lacking}; add its magnitude, or both of its parts", line))
    return {}
