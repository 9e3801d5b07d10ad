"""Works out what the columns of an admittance file hold, from its headings and titles."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, quoted
from pwmopt.parsing.headings import mentioned_units, split_heading
from pwmopt.parsing.table import NumberTable
from pwmopt.parsing.unit_names import Quantity, Unit, find_unit

# The patterns are tried in this order on the words of a heading.
_ROLE_PATTERNS = {
    "frequency": "f|freq.*|fréq.*",
    "phase": "phase|angle|arg|theta|phi|θ|φ",
    "imaginary": "[yz]?im|[yz]?imag.*|b|xs?|susceptance|reactance|[yz]''",
    "real": "[yz]?re|[yz]?real|g|rs?|conductance|resistance|[yz]'",
    "size": "[yz]|[yz]?abs|[yz]?mag.*|amplitude|admitt.*|imped.*|probe",
}
_KIND_PATTERNS: dict[Quantity, str] = {
    "admittance": "y('*|re|real|im|imag|abs|mag)|g|b|admitt.*|conductance|susceptance",
    "impedance": "z('*|re|real|im|imag|abs|mag)|[rx]s?|imped.*|resistance|reactance",
}
_CURRENT, _VOLTAGE = r"\bIx?(?:\([^()]*\))?", r"\b[VU](?:\([^()]*\))?"
_SIMULATOR_TRACES = {
    rf"{_CURRENT} ?/ ?{_VOLTAGE}": "admittance",
    rf"{_VOLTAGE} ?/ ?{_CURRENT}": "impedance",
    rf"{_VOLTAGE} ?/ ?{_VOLTAGE}|{_CURRENT} ?/ ?{_CURRENT}": "other",
    r"\bV\([^()]*\)|\b[Ss]\(?\d,?\d\b": "other",  # a voltage, or an S-parameter
    r"\bIx?\([^()]*\)": "probe",  # the admittance, if the source has 1 V
}
# What is left of a unit that was not understood, as in `Z [m]` and `impedancemohm`.
_PART_OF_A_UNIT = re.compile(r"[mkuμ]|milli|kilo|micro|mega|\w+(hz|ohms?|db|[ce][muμ]s)")
_FILLER_WORD = re.compile(r"measured|data|angular|trace|of|the|load|filter|in|rms")
_ROLE_QUANTITIES: dict[str, tuple[Quantity, ...]] = {
    "frequency": ("frequency",),
    "phase": ("angle",),
}
_MEASURED_QUANTITIES: tuple[Quantity, ...] = "admittance", "impedance", "gain"
_HEADING_EXAMPLE = "name them like frequency (Hz), admittance (S), phase (deg)"


class Column(NamedTuple):
    """One column of an admittance file.

    `role` is frequency, phase, real, imaginary or size (the magnitude). `kind` is admittance or
    impedance. `kind` and `unit` are None if the file does not state them.
    """

    position: int
    role: str
    kind: Quantity | None = None
    unit: Unit | None = None


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+'*", name.lower().replace('"', "''"))


def _role(words: Sequence[str]) -> str:
    roles = (
        role
        for role, pattern in _ROLE_PATTERNS.items()
        if any(re.fullmatch(pattern, word) for word in words)
    )
    return next(roles, "")


def _kind(words: Sequence[str]) -> Quantity | None:
    kinds = (
        kind
        for kind, pattern in _KIND_PATTERNS.items()
        if any(re.fullmatch(pattern, word) for word in words)
    )
    return next(kinds, None)


def _replace_traces(heading: str) -> str:
    """Replace a simulator's trace name, such as I(L1)/V(in), by the word for what it measures."""
    plain = re.sub(r"\b([RXZY])_s\b", r"\1", heading)  # a series part, and not siemens
    for trace, meaning in _SIMULATOR_TRACES.items():
        plain = re.sub(trace, f" {meaning} ", plain, flags=re.I if "(" in plain else 0)
    return plain


def _read_heading(position: int, heading: str, line: int | None) -> Column | None:
    """The column that a heading describes, or None if that column is of no use here."""
    name, unit_text, _ = split_heading(_replace_traces(heading))
    words = _words(name)
    role, kind = _role(words), _kind(words)
    if "other" in words or (not role and unit_text in ("s", "ms", "us", "μs")):
        return None
    if role and (part := next(filter(_PART_OF_A_UNIT.fullmatch, words), "")):
        unit_text = f"{part} {unit_text}"
    if not unit_text and "angular" in words:
        unit_text = "rad/s"
    if not unit_text:
        return Column(position, role, kind) if role else None
    if role != "frequency" and (unit := find_unit(unit_text, "angle")):
        return Column(position, "phase", kind, unit)
    if role in ("", "frequency") and (unit := find_unit(unit_text, "frequency")):
        return Column(position, "frequency", None, unit)
    fitting: tuple[Quantity, ...] = (kind, "gain") if kind else _MEASURED_QUANTITIES
    if role not in _ROLE_QUANTITIES and (unit := find_unit(unit_text, *fitting)):
        column_kind = kind if unit.quantity == "gain" else unit.quantity
        return Column(position, role or "size", column_kind, unit)
    if not (role or _role(_words(heading))):
        return None
    known = "Hz for a frequency, S for an admittance, ohm for an impedance, and deg or rad"
    raise DiagnosticsError(
        Diagnostic(
            (), f"the unit of {quoted(heading)} does not match its quantity; use {known}", line
        )
    )


def is_known_heading(heading: str) -> bool:
    try:
        return _read_heading(0, heading, None) is not None
    except DiagnosticsError:
        return True


def _named_columns(headings: Sequence[str], line: int | None) -> dict[str, Column]:
    """The columns by role, or none if the headings name no measurement.

    An admittance is preferred to an impedance.
    """
    columns = [each for numbered in enumerate(headings) if (each := _read_heading(*numbered, line))]
    frequency = [each for each in columns if each.role == "frequency"]
    for kind in (*_KIND_PATTERNS, None):
        for roles in (("size",), ("real", "imaginary")):
            chosen = [each for each in columns if each.role in roles and each.kind == kind]
            if frequency and {each.role for each in chosen} == set(roles):
                if len(chosen) > len(roles) or len(frequency) > 1:
                    role = "frequency" if len(frequency) > 1 else "measurement"
                    raise DiagnosticsError(
                        Diagnostic((), f"there is more than one {role} column; keep only one", line)
                    )
                phases = [
                    column
                    for column in columns
                    if column.role == "phase" and column.kind in (kind, None)
                ]
                return {each.role: each for each in (*frequency, *chosen, *phases[:1])}
    if frequency and (used := [each for each in columns if each.role != "frequency"]):
        problem = f"{quoted(headings[used[0].position])} alone does not give the admittance"
        raise DiagnosticsError(
            Diagnostic(
                (), f"{problem}; add the magnitude, or both the real and the imaginary part", line
            )
        )
    return {}


def _unnamed_columns(table: NumberTable, warnings: list[Diagnostic]) -> dict[str, Column]:
    headings, line = table.headings, table.heading_line
    if len(table.columns) != 2 or any(
        is_known_heading(heading) or split_heading(heading).unit for heading in headings
    ):
        problem = f"it is not clear what the {len(table.columns)} columns contain"
        raise DiagnosticsError(Diagnostic((), f"{problem}; {_HEADING_EXAMPLE}", line))
    if headings:
        named = " and ".join(map(quoted, headings))
        warnings.append(Diagnostic((), f"{named} are read as hertz and siemens", line))
    return {"frequency": Column(0, "frequency"), "size": Column(1, "size")}


def _complete_from_titles(
    column: Column, titles: Sequence[str], warnings: list[Diagnostic]
) -> Column:
    """Take a missing kind or unit from the titles, with a warning if it is not the default."""
    quantities = _ROLE_QUANTITIES.get(column.role, _MEASURED_QUANTITIES)
    units = {
        text: unit for text in mentioned_units(titles) if (unit := find_unit(text, *quantities))
    }
    units = {text: unit for text, unit in units.items() if text not in ("s", "ms", "us", "μs")}
    kinds = {unit.quantity for unit in units.values()} - {"gain"}
    if quantities == _MEASURED_QUANTITIES and column.kind:
        units = {
            text: unit for text, unit in units.items() if unit.quantity in (column.kind, "gain")
        }
    elif quantities == _MEASURED_QUANTITIES and not kinds:
        names = re.findall(r"admitt\w+|imped\w+|(?<=\|)[yz](?=\|)", " ".join(titles).lower())
        kinds = {kind for name in names if (kind := _kind([name]))}
    kind = column.kind or (min(kinds) if kinds and quantities == _MEASURED_QUANTITIES else None)
    units = {} if column.unit else units
    if len(set(units.values())) > 1 or (len(kinds) > 1 and not column.kind):
        problem = f"the titles name several units for column {column.position + 1}"
        raise DiagnosticsError(Diagnostic((), f"{problem}; {_HEADING_EXAMPLE}"))
    completed = column._replace(kind=kind, unit=column.unit or next(iter(units.values()), None))
    has_default_units = all(unit == Unit(unit.quantity) for unit in units.values())
    if not has_default_units or (kind == "impedance" and not column.kind):
        reading = " in ".join(filter(None, [kind or column.role, *list(units)[:1]]))
        problem = f"column {column.position + 1} is read as the {reading}, since a title says so"
        warnings.append(
            Diagnostic((), f"{problem}; add a unit to the column's heading to confirm this")
        )
    return completed


def choose_columns(table: NumberTable, warnings: list[Diagnostic]) -> Mapping[str, Column]:
    """The columns by role: the frequency, and the size with any phase or the two complex parts."""
    named = _named_columns(table.headings, table.heading_line)
    columns = named or _unnamed_columns(table, warnings)
    columns = {
        role: _complete_from_titles(each, table.titles, warnings) for role, each in columns.items()
    }
    measured = columns.get("size") or columns["real"]
    if measured.unit and measured.unit.in_decibels:
        is_probe = named and re.search(r"\bIx?\(", table.headings[measured.position])
        if not (measured.kind or is_probe) or "real" in columns:
            problem = "a column in dB could be an admittance or an impedance"
            fix = "name it admittance (dB) or impedance (dB)"
            raise DiagnosticsError(Diagnostic((), f"{problem}; {fix}", table.heading_line))
    for column in named.values():
        heading = table.headings[column.position]
        unknown_words = [
            word
            for word in _words(_replace_traces(heading))
            if not (_role([word]) or _FILLER_WORD.fullmatch(word))
        ]
        if unknown_words and not columns[column.role].unit:
            problem = f"{quoted(heading)} names no known unit, so it is read in Hz, S, ohm or deg"
            warnings.append(Diagnostic((), problem, table.heading_line))
    if named and not measured.kind:
        problem = "the values are read as an admittance in siemens"
        warnings.append(Diagnostic((), problem, table.heading_line))
    return columns
