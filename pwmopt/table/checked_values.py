"""Single attributes and small datasets at a file's root. Damage raises ValueError."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

SAMPLE_COLUMNS = 3
"""Those of a measured admittance: hertz, siemens and degrees."""


def attribute_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def read_number(attributes: Any, name: str, required: bool = False) -> float:
    value = float(attributes.get(name, 0))
    if not 0 <= value < np.inf or (required and not value):
        raise ValueError(f"bad {name}")
    return value


def write_rows(file: Any, name: str, rows: ArrayLike) -> Any:
    return file.create_dataset(name, data=np.array(rows, "<f8"), track_times=False)


def read_rows(file: Any, name: str, columns: int, signed: bool = False) -> Any:
    """A checked dataset, whose first column is positive and ascends.

    The second is positive too, unless it is `signed`.
    """
    rows = file[name][()].astype("<f8") if name in file else np.empty((0, columns))
    valid = rows.ndim == 2 and rows.shape[1] == columns and np.isfinite(rows).all()
    if not (
        valid and (rows[:, : 1 if signed else 2] > 0).all() and (np.diff(rows[:, 0]) > 0).all()
    ):
        raise ValueError(f"bad {name}")
    return rows


def read_samples(file: Any, name: str) -> bytes:
    """The `samples` of a measured admittance."""
    if len(rows := read_rows(file, name, SAMPLE_COLUMNS)) < 2:
        raise ValueError(f"bad {name}")
    return bytes(rows.tobytes())
