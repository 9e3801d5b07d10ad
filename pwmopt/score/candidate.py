"""A table that may hold switching angles, and what its columns are known to hold."""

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
    is_known_heading,
    is_m_name,
    is_result_name,
    normalised_name,
    numbered_runs,
)

Direction: TypeAlias = Literal["across", "down"]
"""The way in which the angles of one pattern run through a file."""


@dataclass(frozen=True, eq=False)
class CandidateTable(NumberTable):
    """A table from `parsing`, oriented so that each row may be one pattern.

    One table of a file gives several candidates, such as one for each `direction`. Every column has
    a heading, which may be empty.

    `is_shape_guessed` means that the candidate was made from several arrays or from a flat one.
    `period` is the value of a full period, if the file's format fixes that. `other_tables` names
    the tables of the file that this candidate does not use.
    """

    direction: Direction = "across"
    is_shape_guessed: bool = False
    period: float | None = None
    other_tables: Sequence[str] = ()

    def find_column(self, name: str) -> int | None:
        return next((k for k, x in self._named_columns if normalised_name(x) == name), None)

    @cached_property
    def _named_columns(self) -> list[tuple[int, str]]:
        return [(column, heading) for column, heading in enumerate(self.headings) if heading]

    @cached_property
    def m_column(self) -> int | None:
        return next((k for k, heading in self._named_columns if is_m_name(heading)), None)

    @property
    def headings_show_direction(self) -> bool:
        """Whether the headings name m or the angles.

        Headings like `case1` and `case2` do not count. Nor does a separate variable for m, whose
        length may match by chance.
        """
        has_m = self.m_column is not None and not self.columns[self.m_column].startswith("variable")
        return has_m or any(is_known_heading(self.headings[run[0]]) for run in self.angle_runs)

    @cached_property
    def angle_runs(self) -> list[list[int]]:
        return angle_runs(self.headings) if self._named_columns else []

    @cached_property
    def level_columns(self) -> list[int]:
        runs = numbered_runs(self.headings) if self._named_columns else []
        return next((columns for stem, columns in runs if stem == "leg_level"), [])

    @cached_property
    def text_cells(self) -> dict[Cell, str]:
        """The cells that hold neither a number nor a mark for no solution."""
        return {cell: text for cell, text in sorted(self.texts.items()) if not is_placeholder(text)}

    @cached_property
    def stated_unit(self) -> str:
        """The text of a variable or a column that is named `unit`."""
        unit_column = self.find_column("unit")
        units = {text for (_, column), text in self.texts.items() if column == unit_column}
        return " and ".join(sorted(units)) or self.attributes.get("unit", "")

    @cached_property
    def unassigned_columns(self) -> list[int]:
        """The columns that hold numbers, and are not known to be anything other than angles."""
        assigned = {*self.level_columns, self.find_column("levels"), self.find_column("phases")}
        assigned |= {
            k for k, heading in self._named_columns if is_m_name(heading) or is_result_name(heading)
        }
        filled = np.flatnonzero(~np.isnan(self.values).all(axis=0)).tolist()
        return [k for k in filled if k not in assigned and not is_numbering(self.values[:, k])]


def _headings_fit(table: NumberTable) -> bool:
    """Where most rows go on past the last heading, it is not known which columns have none."""
    count, width = len(table.headings), len(table.columns)
    return count == width or (count < width and np.isnan(table.values[:, count]).mean() > 0.5)


def make_candidate(table: NumberTable, direction: Direction) -> CandidateTable:
    oriented = table.across() if direction == "across" else table.down()
    if not _headings_fit(oriented):
        oriented = replace(oriented, headings=(), titles=[*oriented.headings, *oriented.titles])
    headings = [*oriented.headings, *[""] * (len(oriented.columns) - len(oriented.headings))]
    values = oriented.values
    for column, heading in enumerate(oriented.headings):
        if (ratio := find_unit(split_heading(heading).unit, "ratio")) and ratio.scale != 1:
            values = values.copy()
            values[:, column] *= ratio.scale
    attributes = {each.name: getattr(oriented, each.name) for each in fields(NumberTable)}
    return replace(
        CandidateTable(**attributes), headings=headings, values=values, direction=direction
    )
