"""From the bytes of a config file to plain lists, mappings and text, with their line numbers.

The tree is built from the parser's events. So no tag can construct an object, scalars stay text
until their key says what they are, and the limits hold before anything is expanded.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from pwmopt.config import limits
from pwmopt.config.faults import Fault, Faults, KeyPath, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN_TAGS = re.compile(r"tag:yaml.org,2002:(str|int|float|bool|seq|map)")


class WrittenList(list[Any]):
    """A list that knows which items follow a comma with no space, as the 5 of [0,5] does."""

    def __init__(self) -> None:
        super().__init__()
        self.glued: set[int] = set()


@dataclass
class Document:
    """Keys are in lower case, with underscores. `faults` did not stop the reading."""

    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)


def normal_key(key: object) -> str:
    return re.sub(r"[-\s]+", "_", str(key).strip().lower())


def _stop(line: int, message: str) -> Faults:
    return Faults(Fault((), message, line))


def _decode(content: bytes) -> str:
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    if not encodings and 0 in content[:2]:
        encodings = ["utf-16-le" if content[0] else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return content.decode(encoding)
        except UnicodeError:
            continue
    raise _stop(1, "this is not a text file; save it as UTF-8")


def _tidy(text: str, faults: list[Fault]) -> str:
    """Undo what editors and web pages do to white space. The line numbers stay."""
    text = re.sub("[\u00a0\u202f]", " ", text.replace("\ufeff", "").rstrip("\x1a"))
    lines = [line.rstrip(" \t") for line in re.split(r"\r{0,2}\n|\r", text)]
    for number, line in enumerate(lines, start=1):
        indent = line[: len(line) - len(line.lstrip(" \t"))]
        if "\t" in indent and not line[len(indent) :].startswith("#"):
            faults.append(Fault((), "YAML cannot be indented with a tab; use spaces", number))
    return "\n".join(lines).replace("\t", " ") + "\n"


class _Builder:
    def __init__(self, text: str, document: Document) -> None:
        self._events: Iterator[Any] = iter(YAML(typ="safe", pure=True).parse(text))
        self._text, self._document = text, document
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def build(self) -> Any:
        roots = []
        for event in self._events:
            if isinstance(event, events.NodeEvent):
                roots.append(self._node(event, ()))
                if sum(root is not None for root in roots) > 1:
                    message = "a second YAML document starts here; remove the --- above"
                    raise _stop(event.start_mark.line + 1, message)
        return next((root for root in roots if root is not None), None)

    def _spend(self, count: int, line: int) -> None:
        self._count += count
        if self._count > limits.VALUES:
            raise _stop(
                line,
                f"more than the limit of {limits.VALUES:,} values, with aliases expanded;"
                " write a long axis as {start, stop, step}",
            )

    def _node(self, event: Any, path: KeyPath) -> Any:
        line, before = event.start_mark.line + 1, self._count
        self._document.lines.setdefault(path, line)
        if len(path) > limits.NESTING:
            raise _stop(line, f"nested deeper than the limit of {limits.NESTING} levels")
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise _stop(
                    line, f"the alias {quoted(event.anchor)} has no finished anchor above it"
                )
            value, size = self._anchors[event.anchor]
            self._spend(size, line)
            return value
        if event.tag and not _PLAIN_TAGS.fullmatch(event.tag):
            raise _stop(line, f"the YAML tag {quoted(event.tag)} is not allowed; remove it")
        self._spend(1, line)
        if isinstance(event, events.ScalarEvent):
            is_null = not event.style and event.value.lower() in ("", "~", "null")
            value = None if is_null else event.value
        elif isinstance(event, events.SequenceStartEvent):
            value = self._list(path)
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _is_glued(self, event: Any) -> bool:
        start = event.start_mark.index
        return bool(re.fullmatch("[0-9],[0-9]", self._text[max(start - 2, 0) : start + 1]))

    def _list(self, path: KeyPath) -> WrittenList:
        items = WrittenList()
        while not isinstance(event := next(self._events), events.SequenceEndEvent):
            if self._is_glued(event):
                items.glued.add(len(items))
            items.append(self._node(event, (*path, len(items))))
        return items

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines, faults = self._document.lines, self._document.faults
        while not isinstance(event := next(self._events), events.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, events.ScalarEvent):
                raise _stop(line, "a key must be a plain word")
            key = normal_key(event.value)
            lines.setdefault((*path, key), line)
            value = self._node(next(self._events), (*path, key))
            if own and value is None and self._is_glued(event):
                # {start: 0,5} parses as two keys. Rejoined, the number is refused by name.
                last = next(reversed(own))
                own[last] = f"{own[last]},{event.value}"
            elif key == "<<":
                for part in value if isinstance(value, list) else [value]:
                    if not isinstance(part, dict):
                        raise _stop(line, "<< merges a mapping, as in <<: *defaults")
                    merged = part | merged
            elif key in own:
                message = f"duplicate key, also on line {lines[*path, key]}; keep one"
                faults.append(Fault((*path, key), message, line))
            else:
                own[key] = value
        return merged | own


def _syntax_fault(error: Exception, text: str) -> Fault:
    mark = getattr(error, "problem_mark", None)
    line = (mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))) + 1
    problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
    message = f"not valid YAML: {problem}"
    if (opened := getattr(error, "context_mark", None)) and opened.line + 1 != line:
        message += f" ({getattr(error, 'context', '')} from line {opened.line + 1})"
    return Fault((), f"{message}; check brackets, quotes, indents and the space after ':'", line)


def parse_document(content: bytes) -> Document:
    """Raises Faults if there is no tree to check."""
    if len(content) > limits.FILE_BYTES:
        raise Faults(
            Fault((), f"larger than the limit of {limits.FILE_BYTES:,} bytes for a config")
        )
    document = Document()
    text = _tidy(_decode(content), document.faults)
    try:
        document.data = _Builder(text, document).build()
    except Faults as error:
        raise Faults(*document.faults, *error.faults) from None
    except (YAMLError, ValueError, AssertionError, OverflowError) as error:  # all from the parser
        raise Faults(*document.faults, _syntax_fault(error, text)) from None
    return document
