"""Builds the candidates from a file's tables, alone or with the variables beside them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from pwmopt.arrays import Floats
from pwmopt.parsing.table import NumberTable, numbered_labels, side_by_side
from pwmopt.score.candidate import CandidateTable, Direction, make_candidate
from pwmopt.score.column_names import angle_runs, is_angle_name, is_m_name, numbered_runs

_MIN_ROW_LENGTH = 3  # two ascending numbers in a flat array are no sign of a row


def _is_metadata(table: NumberTable) -> bool:
    """Whether the table is a variable that gives m, the levels or the phases, and not angles."""
    is_m = table.is_vector and not (table.headings or table.error) and is_m_name(table.local_name)
    return is_m or table.local_name in ("levels", "phases", "leg_level")


def _with_metadata_columns(
    candidate: CandidateTable, metadata: Sequence[NumberTable]
) -> CandidateTable:
    """Adds a column for each variable that gives the m, the levels or the phases of the rows."""
    new_columns: dict[str, Floats] = {}
    for table in metadata:
        name, values = table.local_name, table.values
        if is_m_name(name) and values.size == len(candidate.rows):
            new_columns[name] = values.ravel()
        elif name in ("levels", "phases") and values.size == 1:
            new_columns[name] = np.full(len(candidate.rows), values.item())
        elif name == "leg_level" and values.shape == candidate.values.shape:
            new_columns |= {f"{name}_{k + 1}": column for k, column in enumerate(values.T)}
    unused = [
        x.name
        for x in metadata
        if x.values.size > 1 and x.local_name not in {*new_columns, "leg_level"}
    ]
    return replace(
        candidate,
        values=np.column_stack([candidate.values, *new_columns.values()])
        if new_columns
        else candidate.values,
        headings=[*candidate.headings, *new_columns],
        columns=[*candidate.columns, *(f"variable {name}" for name in new_columns)],
        other_tables=unused,
    )


def _ascends(vector: NumberTable) -> bool:
    values = np.abs(np.trim_zeros(np.nan_to_num(vector.values.ravel()), "b"))
    return len(values) > 1 and bool(np.all(np.diff(values) >= 0))


def _row_lengths(flat: NumberTable) -> set[int]:
    """The row lengths that a flat array's lines suggest, or the points where its values fall."""
    values = np.abs(flat.values.ravel())
    row_starts = np.flatnonzero(np.diff(values) < 0) + 1
    runs = set(np.diff(row_starts, prepend=0, append=len(values)).tolist())
    lengths = runs if len(runs) == 1 and min(runs) >= _MIN_ROW_LENGTH else set()
    return {length for length in (*lengths, flat.numbers_per_line) if 1 < length < len(values)}


def _table_candidates(table: NumberTable) -> Iterator[CandidateTable]:
    yield from (make_candidate(table, direction) for direction in get_args(Direction))
    if table.is_vector and not (table.texts or table.cell_units or len(table.headings) > 1):
        for length in sorted(_row_lengths(table)):
            values = table.values.reshape(-1, length)
            rows, columns = numbered_labels("row", len(values)), numbered_labels("column", length)
            titles = [*table.headings, *table.titles]
            reshaped = replace(table, values=values, rows=rows, columns=columns, titles=titles)
            reshaped = replace(reshaped, headings=(), row_headings=table.headings)
            for direction in get_args(Direction)[: 2 if table.numbers_per_line else 1]:
                yield replace(make_candidate(reshaped, direction), is_shape_guessed=True)


def _numbered_vectors(tables: Sequence[NumberTable]) -> Iterator[list[NumberTable]]:
    """Each run of vectors like alpha1, alpha2, alpha3. Each may hold one angle of all rows."""
    vectors = [x for x in tables if x.is_vector and not x.headings and not _is_metadata(x)]
    names = [vector.local_name for vector in vectors]
    stems = {tuple(indices): stem for stem, indices in numbered_runs(names)}
    for run in angle_runs(names):
        sizes = {vectors[index].values.size for index in run}
        if len(run) > 1 and len(sizes) == 1 and (sizes != {1} or is_angle_name(stems[tuple(run)])):
            yield [vectors[index] for index in run]


def _scope_candidates(tables: Sequence[NumberTable]) -> Iterator[tuple[CandidateTable, set[str]]]:
    """The candidates of one scope, each with the names of the tables that it uses."""
    metadata = [table for table in tables if _is_metadata(table)]
    standalone = [
        x
        for x in tables
        if x not in metadata and (x.values.size > 1 or x.local_name in ("", "angles"))
    ]
    for run in _numbered_vectors(tables):
        joined = side_by_side(run, f"{run[0].name}..{run[-1].local_name}")
        candidate = replace(
            make_candidate(joined, "across"), is_shape_guessed=run[0].values.size > 1
        )
        yield _with_metadata_columns(candidate, metadata), {vector.name for vector in run}
        if not all(map(_ascends, run)):  # then a single vector cannot be a pattern
            standalone = [table for table in standalone if table not in run]
    for table in standalone:
        yield from (
            (_with_metadata_columns(x, metadata), {table.name}) for x in _table_candidates(table)
        )


def _by_scope(tables: Sequence[NumberTable]) -> Mapping[str, list[NumberTable]]:
    scopes = defaultdict(list)
    for table in tables:
        scopes[table.scope].append(table)
    return scopes


def build_candidates(tables: Sequence[NumberTable]) -> list[CandidateTable]:
    # A range that is not m is usually the counter of a loop.
    tables = [x for x in tables if not x.is_range or _is_metadata(x)]
    arrays = [x.name for x in tables if x.values.size > 1 and not _is_metadata(x)]
    candidates = []
    for scope in _by_scope(tables).values():
        for candidate, used in _scope_candidates(scope):
            others = [name for name in dict.fromkeys(arrays) if name not in used]
            candidates.append(replace(candidate, other_tables=[*others, *candidate.other_tables]))
    return candidates


def candidates_named(tables: Sequence[NumberTable], name: str) -> list[CandidateTable]:
    """The candidates of one variable. The first of a run of vectors also names the whole run."""
    candidates = [
        x for x in build_candidates(tables) if name in (x.name, x.name.partition("..")[0])
    ]
    if exact := [candidate for candidate in candidates if candidate.name == name]:
        return exact
    return candidates or [
        x for table in tables if table.name == name for x in _table_candidates(table)
    ]
