"""From the bytes of a config file to plain lists, mappings and text, with their line numbers.

The tree is built from the parser's events. So no tag can construct an object, scalars stay text
until their key says what they are, and the limits hold before anything is expanded.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from pwmopt.parsing.decoding import DecodedText, decode
from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, KeyPath, quoted
from pwmopt.spec import size_caps

_PLAIN_TAGS = re.compile(r"tag:yaml.org,2002:(str|int|float|bool|seq|map)")
_KEY_WITHOUT_SPACE = re.compile(
    r"(^ *(?:- +)?|[{,] *)([A-Za-z][\w-]{0,30}):(?=([^ /\\][^,}]{0,30}))"
)


class YamlList(list[Any]):
    """A list that knows which items follow a comma with no space, as the 5 of [0,5] does."""

    def __init__(self) -> None:
        super().__init__()
        self.unspaced_indices: set[int] = set()


@dataclass
class Document:
    """A parsed config file. The keys of `data` are in lower case, with underscores.

    `errors` are those that did not stop the parsing. `encoding_warnings` say which values were read
    in a guessed encoding.
    """

    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    errors: list[Diagnostic] = field(default_factory=list)
    encoding_warnings: list[Diagnostic] = field(default_factory=list)


def normalise_key(key: object) -> str:
    return re.sub(r"[-\s]+", "_", str(key).strip().lower())


def _fatal_error(line: int, message: str) -> DiagnosticsError:
    return DiagnosticsError(Diagnostic((), message, line))


def _space_after_colons(line: str, keys: Collection[str]) -> tuple[str, list[str]]:
    """Add any missing space after these keys. Return the line and each corrected `key: value`."""
    corrected = []

    def add_space(found: re.Match[str]) -> str:
        if normalise_key(found[2]) not in keys:
            return found[0]
        corrected.append(f"{found[2]}: {found[3].strip()}")
        return f"{found[1]}{found[2]}: "

    code = re.split("(?:^| )#", line)[0]
    return _KEY_WITHOUT_SPACE.sub(add_space, code) + line[len(code) :], corrected


def _normalise_white_space(text: str, errors: list[Diagnostic], keys: Collection[str]) -> str:
    """Correct tabs, line ends and spaces, and report the invalid ones. Line numbers stay."""
    lines = []
    for number, line in enumerate(re.split(r"\r{0,2}\n|\r", text), start=1):
        line = line.rstrip(" \t")
        indent = line[: len(line) - len(line.lstrip(" \t"))]
        if "\t" in indent and not line[len(indent) :].startswith("#"):
            errors.append(Diagnostic((), "YAML cannot be indented with a tab; use spaces", number))
        line, corrected = _space_after_colons(line.replace("\t", " "), keys)
        if corrected:
            message = "YAML needs a space after the colon in `key: value`; write"
            errors.append(Diagnostic((), f"{message} {', '.join(corrected)}", number))
        lines.append(line)
    return "\n".join(lines) + "\n"


class _TreeBuilder:
    def __init__(self, source: DecodedText, document: Document) -> None:
        self._events: Iterator[Any] = iter(YAML(typ="safe", pure=True).parse(source.text))
        self._source, self._document = source, document
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._value_count = 0

    def build(self) -> Any:
        roots = []
        for event in self._events:
            if isinstance(event, events.NodeEvent):
                roots.append(self._node(event, ()))
                if sum(root is not None for root in roots) > 1:
                    message = "a second YAML document starts here; remove the --- above"
                    raise _fatal_error(event.start_mark.line + 1, message)
        return next((root for root in roots if root is not None), None)

    def _count_values(self, count: int, line: int) -> None:
        self._value_count += count
        if self._value_count > size_caps.VALUES:
            raise _fatal_error(
                line,
                f"the config has more than the limit of {size_caps.VALUES:,} values, with aliases"
                " expanded; write a long axis as {start, stop, step}",
            )

    def _scalar(self, event: Any, path: KeyPath) -> str:
        line = event.start_mark.line + 1
        try:
            value, warning = self._source.unescape(event.value)
        except ValueError as error:
            raise DiagnosticsError(Diagnostic(path, str(error), line)) from None
        if warning:
            self._document.encoding_warnings.append(Diagnostic(path, warning, line))
        return value

    def _node(self, event: Any, path: KeyPath) -> Any:
        line, count_before = event.start_mark.line + 1, self._value_count
        self._document.lines.setdefault(path, line)
        if len(path) > size_caps.NESTING:
            raise _fatal_error(line, f"nested deeper than the limit of {size_caps.NESTING} levels")
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise _fatal_error(
                    line,
                    f"the alias {quoted(event.anchor)} does not refer to a complete anchor above"
                    " it",
                )
            value, size = self._anchors[event.anchor]
            self._count_values(size, line)
            return value
        if event.tag and not _PLAIN_TAGS.fullmatch(event.tag):
            raise _fatal_error(line, f"the YAML tag {quoted(event.tag)} is not allowed; remove it")
        self._count_values(1, line)
        if isinstance(event, events.ScalarEvent):
            is_null = not event.style and event.value.lower() in ("", "~", "null")
            value = None if is_null else self._scalar(event, path)
        elif isinstance(event, events.SequenceStartEvent):
            value = self._list(path)
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._value_count - count_before
        return value

    def _follows_unspaced_comma(self, event: Any) -> bool:
        start = event.start_mark.index
        return bool(re.fullmatch("[0-9],[0-9]", self._source.text[max(start - 2, 0) : start + 1]))

    def _list(self, path: KeyPath) -> YamlList:
        items = YamlList()
        while not isinstance(event := next(self._events), events.SequenceEndEvent):
            if self._follows_unspaced_comma(event):
                items.unspaced_indices.add(len(items))
            items.append(self._node(event, (*path, len(items))))
        return items

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        explicit: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines, errors = self._document.lines, self._document.errors
        while not isinstance(event := next(self._events), events.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, events.ScalarEvent):
                raise _fatal_error(line, "a key must be a plain word")
            key = normalise_key(written := self._scalar(event, path))
            lines.setdefault((*path, key), line)
            value = self._node(next(self._events), (*path, key))
            previous_key = next(reversed(explicit), "")
            follows_text = isinstance(explicit.get(previous_key), str)
            if value is None and key[:1].isdecimal() and follows_text:
                # {start: 0,5} and {P: 5, 7} each parse as two keys. The parts are joined again, so
                # that the parser of the value can suggest the right fix.
                comma = "," if self._follows_unspaced_comma(event) else ", "
                explicit[previous_key] += comma + written
            elif key == "<<":
                for part in value if isinstance(value, list) else [value]:
                    if not isinstance(part, dict):
                        raise _fatal_error(
                            line, "<< must be followed by a mapping, as in <<: *defaults"
                        )
                    merged = part | merged
            elif key in explicit:
                message = f"duplicate key, also on line {lines[*path, key]}; keep one"
                errors.append(Diagnostic((*path, key), message, line))
            else:
                explicit[key] = value
        return merged | explicit


def _syntax_suggestion(error: Exception, source: DecodedText) -> str:
    mark, context = getattr(error, "context_mark", None), str(getattr(error, "context", ""))
    context_text = source.text[mark.index :].partition("\n")[0] if mark else ""
    if source.is_legacy_encoding and not context_text.partition(" #")[0].isascii():
        return "the file is not UTF-8, so this line may be misread; save it as UTF-8"
    if "quoted scalar" in context and context_text.startswith('"') and "\\" in context_text:
        return "in double quotes a backslash starts an escape; use single quotes, or / in a path"
    return "check brackets, quotes, indents and the space after ':'"


def _syntax_error(error: Exception, source: DecodedText) -> Diagnostic:
    mark = getattr(error, "problem_mark", None)
    line = (mark.line if mark else source.text.count("\n", 0, getattr(error, "position", 0))) + 1
    problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
    message = f"not valid YAML: {problem}"
    if (context_mark := getattr(error, "context_mark", None)) and context_mark.line + 1 != line:
        message += f" ({getattr(error, 'context', '')} from line {context_mark.line + 1})"
    return Diagnostic((), f"{message}; {_syntax_suggestion(error, source)}", line)


def parse_document(content: bytes, keys: Collection[str] = ()) -> Document:
    """Parse a config file. Raises DiagnosticsError if there is no tree to check.

    If one of `keys` has no space after its colon, that is recorded as an error, and the key is read
    as if it had the space.
    """
    if len(content) > size_caps.FILE_BYTES:
        raise DiagnosticsError(
            Diagnostic((), f"larger than the limit of {size_caps.FILE_BYTES:,} bytes for a config")
        )
    document, source = Document(), decode(content)
    source = source._replace(text=_normalise_white_space(source.text, document.errors, keys))
    try:
        document.data = _TreeBuilder(source, document).build()
    except DiagnosticsError as error:
        raise DiagnosticsError(*document.errors, *error.errors) from None
    except (YAMLError, ValueError, AssertionError, OverflowError) as error:  # all from the parser
        raise DiagnosticsError(*document.errors, _syntax_error(error, source)) from None
    return document
