"""The look of the figures, and turning one into a file's bytes."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from pwmopt.model.conditions import Conditions, describe_she, describe_targets
from pwmopt.model.loads.base import Load

# Okabe and Ito's palette, whose colours stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "#6b6b6b"
MARKERS = "os^Dv*"
HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "----")

_RC_PARAMS: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.fontsize": 8,
    "legend.framealpha": 0.9,
    "text.parse_math": False,  # a table's name may hold a $
    "svg.hashsalt": "pwmopt",
}
_UNDATED_METADATA: dict[str, Any] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def label_load(load: Load) -> str:
    return load.axis.label.format(load.axis_value)


def label_conditions(conditions: Conditions) -> str:
    number = conditions.pulse_number
    pulses = f"P = {number // 3}" if conditions.family == "sector" else f"N = {number}"
    if not conditions.converter.has_sectors:
        pulses = f"{conditions.converter.levels} levels, d = {number // 2}"
    she = (
        describe_she(conditions.she)
        if len(conditions.she) < 7
        else f"of {len(conditions.she)} harmonics"
    )
    label = f"{pulses}, {label_load(conditions.load)}"
    if conditions.she:
        label += f", SHE {she}"
    if targets := conditions.criteria.targets:
        label += f", targets {describe_targets(targets)}" if len(targets) < 3 else ", with targets"
    return label


def render_image(
    draw: Callable[[Figure], None], inches: tuple[float, float], image_format: str
) -> bytes:
    """Uses no display and none of pyplot's global state."""
    buffer = io.BytesIO()
    # From the defaults, since a user's settings may need LaTeX or a font that is missing.
    style = matplotlib.style.context(["default", _RC_PARAMS])
    with style, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure = Figure(inches, layout="constrained")
        draw(figure)
        figure.savefig(
            buffer, format=image_format, dpi=120, metadata=_UNDATED_METADATA[image_format]
        )
    return buffer.getvalue()
