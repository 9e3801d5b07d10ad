"""Where the rows and the elements inside a pair of brackets begin and end."""

from collections.abc import Sequence
from itertools import groupby

from pwmopt.parsing.source.brackets import Bracket, Item, count_numbers, split_at
from pwmopt.parsing.source.language import MATLAB, UNKNOWN, Language


def can_end_a_value(item: Item) -> bool:
    return item.kind != "symbol" or item.text in ("'", ".'", "...") or item.text[0].isdigit()


def _lines_are_rows(bracket: Bracket, language: Language) -> bool:
    """Whether a new line starts a new row, and does not only wrap a long one."""
    if language is MATLAB:
        return bracket.text != "("
    if language is not UNKNOWN or bracket.text != "[":
        return False
    lines = split_at(bracket.items, "\n")
    is_wrapped = any(line[-1].text == "," for line in lines)
    return not is_wrapped and len({count_numbers(line) for line in lines}) == 1


def split_rows(bracket: Bracket, language: Language) -> list[list[Item]]:
    """The rows inside the brackets, without their line ends."""
    if _lines_are_rows(bracket, language):
        return split_at(bracket.items, ";", "\n")
    return split_at([item for item in bracket.items if item.kind != "newline"], ";")


def _split_at_spaces(items: Sequence[Item]) -> list[list[Item]]:
    """As in MATLAB: `[1 -2 3]` has three elements, and `[1 - 2 3]` two."""
    elements = [[items[0]]]
    for before, item, after in zip(items, items[1:], [*items[2:], None], strict=False):
        is_sign = item.text in ("+", "-") and after is not None and not after.space_before
        if item.space_before and can_end_a_value(before) and (is_sign or can_end_a_value(item)):
            elements.append([])
        elements[-1].append(item)
    return elements


def split_elements(row: Sequence[Item], language: Language) -> list[list[Item]]:
    """Outside MATLAB, spaces separate elements only in a list with no comma, as NumPy prints it."""
    parts = split_at(row, ",")
    is_numpy_print = len(parts) == 1 and all(
        item.kind in ("number", "bracket") or item.text in ("+", "-", "nan", "...") for item in row
    )
    if language is MATLAB or is_numpy_print or (language is UNKNOWN and len(parts) == 1):
        return [element for part in parts for element in _split_at_spaces(part)]
    return parts


def elements_per_line(elements: Sequence[Sequence[Item]]) -> int:
    """0 unless the elements stand on several lines, with the same number on each."""
    counts = [len(list(same_line)) for _, same_line in groupby(each[0].line for each in elements)]
    return counts[0] if len(counts) > 1 and len(set(counts)) == 1 else 0
