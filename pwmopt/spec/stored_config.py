"""The settings that a table holds only in the text of its config.

That text has one key to a line. It is not parsed as YAML, which for a long list would take seconds.
"""

import re

import numpy as np

from pwmopt.arrays import Floats, round_digits
from pwmopt.model.conventions import CONVENTIONS, Convention
from pwmopt.parsing.quantities import parse_duration, parse_number, parse_whole


def _value(config: str, key: str) -> str | None:
    found = re.search(rf"^{key}: *(.*?)\s*$", config, re.M)
    return found[1] if found else None


def stored_convention(config: str) -> Convention:
    written = _value(config, "modulation_convention")
    return next((name for name in CONVENTIONS if name == written), "line")


def stored_search_settings(config: str) -> tuple[str | None, float, float, int]:
    """`solver`, `effort`, `smooth` and `seed`. Raises ValueError if one is unreadable."""
    effort, smooth, seed = (_value(config, key) for key in ("effort", "smooth", "seed"))
    return _value(config, "solver"), parse_number(effort), parse_number(smooth), parse_whole(seed)


def stored_circuit(config: str) -> tuple[float, float]:
    """The ohms and henries for `Axes.circuit`. Raises ValueError if they are unreadable."""
    load = _value(config, "load") or ""
    found = (re.search(rf"^{{(?:R: .*, )?{name}: ([\d.e+-]+)[,}}]", load) for name in "RL")
    ohms, henries = (parse_number(each[1]) if each else np.nan for each in found)
    return ohms, henries


def stored_dead_time(config: str, min_pulse: Floats, frequency: Floats) -> Floats:
    """The part of `min_pulse` that is dead time, in periods. Raises ValueError if unreadable."""
    dead_time = parse_duration(_value(config, "dead_time") or 0).in_periods(frequency)
    return np.asarray(np.fmin(round_digits(dead_time), min_pulse))
