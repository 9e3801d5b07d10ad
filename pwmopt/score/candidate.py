"""A table of numbers in which a row may be a pattern, and what its columns are known to hold."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from pwmopt.parsing.cells import is_placeholder
from pwmopt.parsing.headings import split_heading
from pwmopt.parsing.table import Cell, NumberTable, is_numbering
from pwmopt.parsing.unit_names import find_unit
from pwmopt.score.column_names import (
    angle_runs,
    bare_name,
    is_known,
    names_m,
    names_result,
    numbered_runs,
)

Direction: TypeAlias = Literal["across", "down"]
"""The way in which the angles of one pattern run through a file."""


@dataclass(frozen=True, eq=False)
class Sheet(NumberTable):
    """It has a heading for each column, which may be empty.

    One that `is_assembled` was made from several arrays or from a flat one, so its shape is a
    guess. `period` is the value of a full period, where the file's format fixes that.
    `other_tables` names those of the file that it does not use.
    """

    direction: Direction = "across"
    is_assembled: bool = False
    period: float | None = None
    other_tables: Sequence[str] = ()

    def named(self, name: str) -> int | None:
        return next((k for k, x in self._named_columns if bare_name(x) == name), None)

    @cached_property
    def _named_columns(self) -> list[tuple[int, str]]:
        return [(place, heading) for place, heading in enumerate(self.headings) if heading]

    @cached_property
    def m_column(self) -> int | None:
        return next((k for k, heading in self._named_columns if names_m(heading)), None)

    @property
    def shows_its_direction(self) -> bool:
        """`case1` and `case2` do not, and nor does an m beside it, which may fit by chance."""
        has_m = self.m_column is not None and not self.columns[self.m_column].startswith("variable")
        return has_m or any(is_known(self.headings[run[0]]) for run in self.angle_runs)

    @cached_property
    def angle_runs(self) -> list[list[int]]:
        return angle_runs(self.headings) if self._named_columns else []

    @cached_property
    def level_columns(self) -> list[int]:
        runs = numbered_runs(self.headings) if self._named_columns else []
        return next((places for stem, places in runs if stem == "leg_level"), [])

    @cached_property
    def words(self) -> dict[Cell, str]:
        """The cells that hold neither a number nor a mark for no solution."""
        return {cell: text for cell, text in sorted(self.texts.items()) if not is_placeholder(text)}

    @cached_property
    def stated_unit(self) -> str:
        """As a variable or a column that is named `unit` gives it."""
        column = self.named("unit")
        units = {text for (_, place), text in self.texts.items() if place == column}
        return " and ".join(sorted(units)) or self.attributes.get("unit", "")

    @cached_property
    def open_columns(self) -> list[int]:
        """Those that hold numbers, and are not known to be anything but angles."""
        taken = {*self.level_columns, self.named("levels"), self.named("phases")}
        taken |= {
            k for k, heading in self._named_columns if names_m(heading) or names_result(heading)
        }
        filled = np.flatnonzero(~np.isnan(self.values).all(axis=0)).tolist()
        return [k for k in filled if k not in taken and not is_numbering(self.values[:, k])]


def _headings_fit(table: NumberTable) -> bool:
    """Where most rows go on past the last heading, it is not known which columns have none."""
    count, width = len(table.headings), len(table.columns)
    return count == width or (count < width and np.isnan(table.values[:, count]).mean() > 0.5)


def make_sheet(table: NumberTable, direction: Direction) -> Sheet:
    turned = table.across() if direction == "across" else table.down()
    if not _headings_fit(turned):
        turned = replace(turned, headings=(), titles=[*turned.headings, *turned.titles])
    headings = [*turned.headings, *[""] * (len(turned.columns) - len(turned.headings))]
    values = turned.values
    for place, heading in enumerate(turned.headings):
        if (ratio := find_unit(split_heading(heading).unit, "ratio")) and ratio.scale != 1:
            values = values.copy()
            values[:, place] *= ratio.scale
    given = {each.name: getattr(turned, each.name) for each in fields(NumberTable)}
    return replace(Sheet(**given), headings=headings, values=values, direction=direction)
