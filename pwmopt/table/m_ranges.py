"""Ranges of m whose rows share a property, gathered from the pieces of a series."""

from dataclasses import dataclass

from pwmopt.arrays import runs
from pwmopt.table.rows import Series


@dataclass
class FallbackRange:
    """Consecutive fallback rows. The fields are keys of `info --json`."""

    m_from: float
    m_to: float
    she_residual_min: float
    she_residual_max: float


@dataclass
class FewerLevelsRange:
    """Consecutive rows whose legs use only so many `levels`. The fields are keys there too."""

    m_from: float
    m_to: float
    levels: int


def add_fallback_ranges(ranges: list[FallbackRange], piece: Series) -> None:
    """A `piece` that continues a series must start with the row before it."""
    for run in runs(piece.is_fallback):
        m, residuals = piece.m[run].tolist(), piece.she_residual[run].tolist()
        if ranges and ranges[-1].m_to == m[0]:
            last = ranges.pop()
            m[0] = last.m_from
            residuals += [last.she_residual_min, last.she_residual_max]
        ranges.append(FallbackRange(m[0], m[-1], min(residuals), max(residuals)))


def add_fewer_levels_ranges(ranges: list[FewerLevelsRange], piece: Series) -> None:
    """As `add_fallback_ranges`, for the rows that use fewer levels than the converter has."""
    used = piece.leg.levels_used
    for run in runs(used * (piece.solved & (used < piece.conditions.converter.levels))):
        m_from, m_to = piece.m[run][[0, -1]].tolist()
        if ranges and ranges[-1].m_to == m_from:
            m_from = ranges.pop().m_from
        ranges.append(FewerLevelsRange(m_from, m_to, int(used[run.start])))
