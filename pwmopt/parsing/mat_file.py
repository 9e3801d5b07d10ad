"""The tables in a MAT-file: of version 4 to 7.3, or in the text that Octave saves by default."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.parsing.cells import MAX_MAGNITUDE
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError
from pwmopt.parsing.file_signatures import MAT_SIGNATURES
from pwmopt.parsing.table import NumberTable, numbered_labels

_Variables: TypeAlias = dict[str, Any]
"""The contents of a workspace or struct: arrays with two axes or more, texts, and structs."""

_, _VERSION_7_3, _OCTAVE_TEXT = MAT_SIGNATURES
_MAX_DEPTH = 8  # of nested structs and cells; an HDF5 file may even link in a circle


def is_mat_file(path: Path, content: bytes) -> bool:
    """Version 4 has no signature. `save -ascii` writes plain text, whatever the file's name."""
    is_binary = b"\0\0\0" in content[:20] and path.suffix.lower() == ".mat"
    return is_binary or content.startswith(MAT_SIGNATURES)


def _from_cell_array(name: str, items: list[Any]) -> _Variables:
    """Cells that are all vectors become the rows of a matrix. Otherwise each cell is a variable."""
    if all(isinstance(x, np.ndarray) and x.size in (0, max(x.shape)) for x in items):
        return {name: np.array([*zip_longest(*map(np.ravel, items), fillvalue=np.nan)]).T}
    return {f"{name}{{{index + 1}}}": item for index, item in enumerate(items)}


def _from_scipy(name: str, value: Any) -> _Variables:
    if type(value) is not np.ndarray:  # sparse matrices, tables and other objects
        return {}
    if value.dtype.names:
        structs = [
            {
                k: x
                for field in value.dtype.names
                for k, x in _from_scipy(field, each[field]).items()
            }
            for each in value.ravel("F")
        ]
        if value.size == 1:
            return {name: structs[0]}
        return {f"{name}({k + 1})": each for k, each in enumerate(structs)}
    if value.dtype.kind == "O":
        return _from_cell_array(name, [_from_scipy(name, x).get(name) for x in value.ravel("F")])
    return {name: " ".join(value.ravel()) if value.dtype.kind == "U" else value}


def _from_hdf5(name: str, item: Any, depth: int = 0) -> _Variables:
    if name.startswith("#") or depth > _MAX_DEPTH:
        return {}
    if not hasattr(item, "dtype"):
        return {
            name: {k: x for key in item for k, x in _from_hdf5(key, item[key], depth + 1).items()}
        }
    value = np.empty((0, 0)) if item.attrs.get("MATLAB_empty") else np.asarray(item[()]).T
    if value.dtype.kind == "O":
        cells = (_from_hdf5(name, item.file[link], depth + 1) for link in value.ravel("F"))
        return _from_cell_array(name, [cell.get(name) for cell in cells])
    is_text = item.attrs.get("MATLAB_class") == b"char"
    return {name: "".join(map(chr, value.ravel())) if is_text else value}


def _from_octave(text: str) -> _Variables:
    variables = {}
    for name, kind, body in re.findall(
        r"# name: (\w+)\s+# type: (.*?)\s*\n(?:#.*\n)*([^#]*)", text
    ):
        if kind.endswith("range"):
            start, stop, step = map(float, body.split()[:3])
            variables[name] = start + step * np.arange(int((stop - start) / step + 1 + 1e-9))[None]
        elif kind.endswith(("matrix", "scalar")) and "(" not in body:
            rows = [line.replace("NA", "nan").split() for line in body.strip().splitlines()]
            variables |= {name: np.array(rows, float)} if len({*map(len, rows)}) == 1 else {}
    return variables


def _load(content: bytes) -> _Variables:
    if content.startswith(_OCTAVE_TEXT):
        return _from_octave(content.decode(errors="replace"))
    if content.startswith(_VERSION_7_3):
        import h5py

        with h5py.File(io.BytesIO(content), "r") as file:
            return dict(_from_hdf5("", file)[""])
    from scipy.io import loadmat

    loaded = loadmat(io.BytesIO(content))
    return {k: x for name, value in loaded.items() for k, x in _from_scipy(name, value).items()}


def _matrices(variables: _Variables) -> Iterator[tuple[str, Floats]]:
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.size and value.dtype.kind in "biufc":
            # A solver leaves complex numbers where there is no solution.
            is_number = (np.abs(value) < MAX_MAGNITUDE) & np.isreal(value)
            real = np.where(is_number, value.real, np.nan).astype(float)
            if (real := real if real.ndim == 2 else np.atleast_2d(real.squeeze())).ndim == 2:
                yield name, real
            elif real.ndim == 3:
                yield from ((f"{name}(:,:,{k + 1})", real[..., k]) for k in range(real.shape[2]))


def _tables(variables: _Variables, scope: str = "") -> Iterator[NumberTable]:
    attributes = {name: text for name, text in variables.items() if isinstance(text, str)}
    for name, values in _matrices(variables):
        labels = numbered_labels("row", len(values)), numbered_labels("column", values.shape[1])
        yield NumberTable(values, *labels, name=scope + name, scope=scope, attributes=attributes)
    for name, inner in variables.items():
        if isinstance(inner, dict):
            yield from _tables(inner, f"{scope}{name}.")


def mat_tables(content: bytes) -> list[NumberTable]:
    """Raises DiagnosticsError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = _load(content)
    except Exception:  # a damaged file can make the readers raise nearly anything
        raise DiagnosticsError(Diagnostic((), "is truncated or damaged; save it again")) from None
    if not (tables := list(_tables(variables))):
        fix = "convert a table object to a matrix with table2array"
        raise DiagnosticsError(Diagnostic((), f"contains no matrix of numbers; {fix}"))
    return tables
