"""From the XML of a thermal description to its variables, and a formula for each loss."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from pwmopt.errors import InputError
from pwmopt.parsing import size_caps
from pwmopt.parsing.cells import MAX_MAGNITUDE
from pwmopt.parsing.decoding import decode
from pwmopt.parsing.diagnostics import DiagnosticsError, quoted
from pwmopt.parsing.plecs.formulas import (
    UNSIGNED_NUMBER,
    Formula,
    constant,
    lookup,
    parse_formula,
    variable,
)
from pwmopt.parsing.plecs.tables import Table

CURRENT, VOLTAGE, TEMPERATURE = "i", "v", "T"
"""What formulas call the quantities that a simulation supplies."""

# These are 1 while the gate is on. ROHM declares `sw`, and leaves it to the user to connect it.
_GATE_NAMES = ("g", "sw")
_AXES = {CURRENT: "CurrentAxis", VOLTAGE: "VoltageAxis", TEMPERATURE: "TemperatureAxis"}
_CUSTOM_AXES = {
    "Table1D": ["XAxis"],
    "Table2D": ["XAxis", "YAxis"],
    "Table3D": ["XAxis", "YAxis", "ZAxis"],
}
_METHODS = ("Table only", "Formula only", "Table and formula")


class Variable(NamedTuple):
    """A value for the user to set, such as a gate resistance. For i, v and T, only their limits."""

    default: float | None
    low: float
    high: float


class Loss(NamedTuple):
    """An energy in joules, or a drop in volts. `is_table` means that it is a plain table."""

    name: str
    formula: Formula
    is_table: bool


class Description(NamedTuple):
    """`kind` is the class of the device, such as `IGBT with Diode`. A loss may be absent.

    `conduction` has the keys `on` and `off` if the file has a drop for each state of the gate, and
    the key `any` if it has one for both.
    """

    path: Path
    kind: str
    variables: Mapping[str, Variable]
    turn_on: Loss | None
    turn_off: Loss | None
    conduction: Mapping[str, Loss]


@contextmanager
def errors_in(place: object) -> Iterator[None]:
    """Puts `place` in front of the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _parse_xml(content: bytes) -> Element:
    if len(content) > size_caps.XML_BYTES:
        raise InputError(f"the file is larger than {size_caps.XML_BYTES // 10**6} MB")
    try:
        # An editor that saves the file in another encoding leaves the old declaration in place.
        text = re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", decode(content).text)
        root: Element = ElementTree.fromstring(text, forbid_dtd=True)
    except DiagnosticsError:
        raise InputError("this is not an XML file; if it is an archive, unpack it") from None
    except DefusedXmlException:
        raise InputError("a DOCTYPE and its entities are not allowed; remove them") from None
    except ElementTree.ParseError as error:
        raise InputError(f"this is not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _optional_child(parent: Element, tag: str) -> Element | None:
    children = parent.findall(tag)
    if len(children) > 1:
        raise InputError(f"<{tag}> occurs {len(children)} times, but only one can be used")
    return children[0] if children else None


def _child(parent: Element, tag: str) -> Element:
    child = _optional_child(parent, tag)
    if child is None:
        raise InputError(f"<{tag}> is missing")
    return child


def _refuse_other_children(parent: Element, tags: Collection[str]) -> None:
    for child in parent:
        if child.tag not in tags:
            raise InputError(f"the element {quoted(child.tag)} in <{parent.tag}> is not understood")


def _text(element: Element | None) -> str:
    if element is None:
        return ""
    _refuse_other_children(element, ())
    return (element.text or "").strip()


def _number(text: str, place: str) -> float:
    if not re.fullmatch(f"[-+]?{UNSIGNED_NUMBER}", text) or abs(float(text)) >= MAX_MAGNITUDE:
        raise InputError(f"{quoted(text)} in {place} is not a usable number")
    return float(text)


def _numbers(element: Element) -> list[float]:
    return [_number(word, f"<{element.tag}>") for word in _text(element).split()]


def _axis(element: Element) -> tuple[float, ...]:
    points = _numbers(element)
    if not 0 < len(points) <= size_caps.AXIS_POINTS:
        raise InputError(f"<{element.tag}> needs 1 to {size_caps.AXIS_POINTS:,} numbers")
    for before, after in pairwise(points):
        if after < before:
            raise InputError(f"<{element.tag}> must ascend, but {after:g} follows {before:g}")
    return tuple(points)


def _nested_values(element: Element, axes: Sequence[Element]) -> Iterator[float]:
    """The outermost elements follow the last axis, and the numbers in a row follow the first."""
    parts = _numbers(element) if len(axes) == 1 else list(element)
    if len(parts) != (expected := len(_text(axes[-1]).split())):
        raise InputError(
            f"a <{element.tag}> has {len(parts)} entries, but <{axes[-1].tag}> has {expected}"
        )
    for part in parts:
        yield from [part] if isinstance(part, float) else _nested_values(part, axes[:-1])


def _table(axes: Sequence[Element], values: Element) -> Table:
    if not 0 < len(axes) <= size_caps.TABLE_DIMENSIONS:
        raise InputError(f"a table needs 1 to {size_caps.TABLE_DIMENSIONS} axes")
    scale = _number(values.get("scale", "1").strip(), f"the scale of <{values.tag}>")
    return Table(tuple(map(_axis, axes)), tuple(scale * x for x in _nested_values(values, axes)))


def _by_name(package: Element, group: str) -> dict[str, Element]:
    entries: dict[str, Element] = {}
    for element in package.findall(f"{group}/*"):
        with errors_in(group):
            name = _text(_child(element, "Name"))
            if name in entries:
                raise InputError(f"{quoted(name)} is defined twice")
        entries[name] = element
    return entries


def _custom_table(name: str, element: Element) -> Table:
    with errors_in(f"the table {quoted(name)}"):
        tags = _CUSTOM_AXES.get(element.tag)
        _refuse_other_children(element, ["Name", "FunctionValues", *(tags or ["Axis"])])
        axes = [_child(element, tag) for tag in tags] if tags else element.findall("Axis")
        return _table(axes, _child(element, "FunctionValues"))


def _variable(name: str, element: Element) -> Variable:
    def number(tag: str) -> float | None:
        text = _text(_optional_child(element, tag))
        return None if text.lstrip("+-").lower() in ("", "inf") else _number(text, f"<{tag}>")

    with errors_in(f"the variable {quoted(name)}"):
        default, low, high = map(number, ("DefaultValue", "MinValue", "MaxValue"))
    return Variable(default, -math.inf if low is None else low, math.inf if high is None else high)


def _constant(name: str, element: Element) -> Formula:
    with errors_in(f"the constant {quoted(name)}"):
        return constant(_number(_text(_child(element, "Value")), "<Value>"))


def _loss(element: Element, names: Mapping[str, Formula], tables: Mapping[str, Table]) -> Loss:
    is_conduction = element.tag == "ConductionLoss"
    inputs = (CURRENT, TEMPERATURE) if is_conduction else (CURRENT, VOLTAGE, TEMPERATURE)
    values, table_name = ("VoltageDrop", "v") if is_conduction else ("Energy", "E")
    axes = [_AXES[each] for each in inputs]
    names = {**names, **{each: variable(each) for each in inputs}}
    gate = element.get("gate")
    name = f"{element.tag} (gate {gate})" if gate else element.tag
    with errors_in(name):
        _refuse_other_children(element, ["ComputationMethod", "Formula", values, *axes])
        # Files of version 1.0 have only tables, and name no method.
        method = _text(_optional_child(element, "ComputationMethod"))
        text = _text(_optional_child(element, "Formula"))
        if method not in _METHODS and (method or text):
            known = ", ".join(map(repr, _METHODS))
            raise InputError(f"the ComputationMethod {quoted(method)} is not one of {known}")
        if method != "Formula only":
            table = _table([_child(element, tag) for tag in axes], _child(element, values))
            names[table_name] = lookup(table, *map(variable, inputs))
        if method in ("", "Table only"):
            return Loss(name, names[table_name], is_table=True)
        if not text:
            raise InputError(f"the method is {quoted(method)}, but there is no formula")
        return Loss(name, parse_formula(text, names, tables), is_table=False)


def _conduction(
    elements: Sequence[Element], names: Mapping[str, Formula], tables: Mapping[str, Table]
) -> dict[str, Loss]:
    def with_gate(element: Element, state: Formula) -> Loss:
        return _loss(element, {**names, **dict.fromkeys(_GATE_NAMES, state)}, tables)

    drops: dict[str, Loss] = {}
    for element in elements:
        loss, gate = with_gate(element, variable("the gate")), element.get("gate", "any")
        if gate not in ("on", "off", "any") or gate in drops:
            raise InputError(f"ConductionLoss: the gate {quoted(gate)} is unknown, or occurs twice")
        if "the gate" not in loss.formula.names:
            drops[gate] = loss
            continue
        for state in ("on", "off") if gate == "any" else (gate,):
            drops[state] = with_gate(element, constant(float(state == "on")))
    return drops


def _description(path: Path, root: Element) -> Description:
    if root.tag != "SemiconductorLibrary":
        raise InputError(
            f"this is not a PLECS thermal description; it starts with {quoted(root.tag)}"
        )
    package = _child(root, "Package")
    data = _child(package, "SemiconductorData")
    _refuse_other_children(data, ["TurnOnLoss", "TurnOffLoss", "ConductionLoss", "ThermalModel"])
    variables = {name: _variable(name, x) for name, x in _by_name(package, "Variables").items()}
    tables = {name: _custom_table(name, x) for name, x in _by_name(package, "CustomTables").items()}
    names = {name: _constant(name, x) for name, x in _by_name(package, "Constants").items()}
    names |= {name: variable(name) for name in variables if name not in _AXES}
    turn_on, turn_off = (
        None if element is None else _loss(element, names, tables)
        for element in (_optional_child(data, tag) for tag in ("TurnOnLoss", "TurnOffLoss"))
    )
    conduction = _conduction(data.findall("ConductionLoss"), names, tables)
    kind = package.get("class") or data.get("type", "")
    return Description(path, kind, variables, turn_on, turn_off, conduction)


def read_description(path: Path) -> Description:
    """The thermal network and the comments are not read."""
    content = size_caps.read_limited(path, "device file")
    with errors_in(path):
        return _description(path, _parse_xml(content))
