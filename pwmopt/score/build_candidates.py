"""The sheets that a file's tables can make, alone or with the variables beside them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.parsing.table import NumberTable, numbered_labels, side_by_side
from pwmopt.score.candidate import Direction, Sheet, make_sheet
from pwmopt.score.column_names import angle_runs, names_angles, names_m, numbered_runs

_LEAST_RUN = 3  # two ascending numbers in a flat array are no sign of a row


def _describes_angles(table: NumberTable) -> bool:
    is_m = table.is_vector and not (table.headings or table.error) and names_m(table.local_name)
    return is_m or table.local_name in ("levels", "phases", "leg_level")


def _with_variables(sheet: Sheet, beside: Sequence[NumberTable]) -> Sheet:
    """With a column for each variable of its scope that gives the m or the levels of its rows."""
    found: dict[str, Floats] = {}
    for table in beside:
        name, values = table.local_name, table.values
        if names_m(name) and values.size == len(sheet.rows):
            found[name] = values.ravel()
        elif name in ("levels", "phases") and values.size == 1:
            found[name] = np.full(len(sheet.rows), values.item())
        elif name == "leg_level" and values.shape == sheet.values.shape:
            found |= {f"{name}_{k + 1}": column for k, column in enumerate(values.T)}
    unused = [
        x.name for x in beside if x.values.size > 1 and x.local_name not in {*found, "leg_level"}
    ]
    return replace(
        sheet,
        values=np.column_stack([sheet.values, *found.values()]) if found else sheet.values,
        headings=[*sheet.headings, *found],
        columns=[*sheet.columns, *(f"variable {name}" for name in found)],
        other_tables=unused,
    )


def _ascends(vector: NumberTable) -> bool:
    values = np.abs(np.trim_zeros(np.nan_to_num(vector.values.ravel()), "b"))
    return len(values) > 1 and bool(np.all(np.diff(values) >= 0))


def _row_lengths(flat: NumberTable) -> set[int]:
    """Those that its lines suggest, or the places where its values fall."""
    values = np.abs(flat.values.ravel())
    falls = np.flatnonzero(np.diff(values) < 0) + 1
    runs = set(np.diff(falls, prepend=0, append=len(values)).tolist())
    lengths = runs if len(runs) == 1 and min(runs) >= _LEAST_RUN else set()
    return {length for length in (*lengths, flat.numbers_per_line) if 1 < length < len(values)}


def _sheets_of(table: NumberTable) -> Iterator[Sheet]:
    yield from (make_sheet(table, direction) for direction in get_args(Direction))
    if table.is_vector and not (table.texts or table.cell_units or len(table.headings) > 1):
        for length in sorted(_row_lengths(table)):
            values = table.values.reshape(-1, length)
            rows, columns = numbered_labels("row", len(values)), numbered_labels("column", length)
            titles = [*table.headings, *table.titles]
            shaped = replace(table, values=values, rows=rows, columns=columns, titles=titles)
            shaped = replace(shaped, headings=(), row_headings=table.headings)
            for direction in get_args(Direction)[: 2 if table.numbers_per_line else 1]:
                yield replace(make_sheet(shaped, direction), is_assembled=True)


def _numbered_vectors(tables: Sequence[NumberTable]) -> Iterator[list[NumberTable]]:
    """Each run like alpha1, alpha2, alpha3, in which one vector may hold one angle of all rows."""
    vectors = [x for x in tables if x.is_vector and not x.headings and not _describes_angles(x)]
    names = [vector.local_name for vector in vectors]
    stems = {tuple(places): stem for stem, places in numbered_runs(names)}
    for run in angle_runs(names):
        sizes = {vectors[place].values.size for place in run}
        if len(run) > 1 and len(sizes) == 1 and (sizes != {1} or names_angles(stems[tuple(run)])):
            yield [vectors[place] for place in run]


def _scope_sheets(tables: Sequence[NumberTable]) -> Iterator[tuple[Sheet, set[str]]]:
    """Each with the names of the tables that it uses."""
    beside = [table for table in tables if _describes_angles(table)]
    alone = [
        x
        for x in tables
        if x not in beside and (x.values.size > 1 or x.local_name in ("", "angles"))
    ]
    for run in _numbered_vectors(tables):
        joined = side_by_side(run, f"{run[0].name}..{run[-1].local_name}")
        sheet = replace(make_sheet(joined, "across"), is_assembled=run[0].values.size > 1)
        yield _with_variables(sheet, beside), {vector.name for vector in run}
        if not all(map(_ascends, run)):  # then they are not a pattern each
            alone = [table for table in alone if table not in run]
    for table in alone:
        yield from ((_with_variables(x, beside), {table.name}) for x in _sheets_of(table))


def _by_scope(tables: Sequence[NumberTable]) -> Mapping[str, list[NumberTable]]:
    scopes = defaultdict(list)
    for table in tables:
        scopes[table.scope].append(table)
    return scopes


def assemble_sheets(tables: Sequence[NumberTable]) -> list[Sheet]:
    tables = [x for x in tables if not x.is_range or _describes_angles(x)]  # as a loop's counter
    arrays = [x.name for x in tables if x.values.size > 1 and not _describes_angles(x)]
    sheets = []
    for scope in _by_scope(tables).values():
        for sheet, used in _scope_sheets(scope):
            others = [name for name in dict.fromkeys(arrays) if name not in used]
            sheets.append(replace(sheet, other_tables=[*others, *sheet.other_tables]))
    return sheets


def named_sheets(tables: Sequence[NumberTable], name: str) -> list[Sheet]:
    """Those of one variable. The first of a run of vectors also stands for all of them."""
    sheets = [x for x in assemble_sheets(tables) if name in (x.name, x.name.partition("..")[0])]
    if exact := [sheet for sheet in sheets if sheet.name == name]:
        return exact
    return sheets or [x for table in tables if table.name == name for x in _sheets_of(table)]
