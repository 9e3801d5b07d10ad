"""From the bytes of a config file to text that a YAML parser takes, whatever its comments hold.

Characters that the parser would refuse, or take for a line end, are escaped by moving them to a
private plane of Unicode. They are harmless in a comment, and `unescape` restores them in a value.
"""

import codecs
import re
from typing import NamedTuple

from pwmopt.parsing.diagnostics import Diagnostic, DiagnosticsError, quoted

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PRIVATE_PLANE = 0xF0000
_NON_UTF8_BYTES = range(0xDC80, 0xDD00)  # where Python keeps bytes that are not UTF-8
_UNSAFE_FOR_YAML = [
    *range(1, 9),
    11,
    12,
    *range(14, 32),
    *range(127, 160),
    0x2028,
    0x2029,
    *_NON_UTF8_BYTES,
]
_ESCAPE = {code: _PRIVATE_PLANE + code for code in _UNSAFE_FOR_YAML}
_UNESCAPE = {escaped: code for code, escaped in _ESCAPE.items()}
_HAS_NON_UTF8_BYTE = re.compile("[\udc80-\udcff]")


class DecodedText(NamedTuple):
    """Escaped text. `is_legacy_encoding` means that the file is in an unknown code page."""

    text: str
    is_legacy_encoding: bool

    def unescape(self, escaped: str) -> tuple[str, str]:
        """A key or value as it was written, and a warning if its encoding had to be guessed."""
        value = escaped.translate(_UNESCAPE)
        if not self.is_legacy_encoding or value.isascii():
            return value, ""
        guess = "Windows-1252" if _HAS_NON_UTF8_BYTE.search(value) else "UTF-8"
        try:
            value = value.encode(errors="surrogateescape").decode(guess)
        except UnicodeError:
            raise ValueError(
                "this value is neither UTF-8 nor Windows-1252; save the file as UTF-8"
            ) from None
        return value, (
            f"the file is not UTF-8, so this is read as {guess}: {quoted(value)};"
            " if you wrote something else, save the file as UTF-8"
        )


def decode(content: bytes) -> DecodedText:
    """Raises DiagnosticsError if the content is not text."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding, "surrogateescape")
    except UnicodeError:
        text = "\0"
    is_legacy_encoding = bool(_HAS_NON_UTF8_BYTE.search(text))
    if "\0" in text or (is_legacy_encoding and encoding != "utf-8"):
        raise DiagnosticsError(Diagnostic((), "this is not a text file; save it as UTF-8", 1))
    # Editors and web pages leave byte order marks and no-break spaces. U+DCA0 is the no-break
    # space of a legacy code page.
    text = re.sub("[\u00a0\u202f\udca0]", " ", text.replace("\ufeff", "").rstrip("\x1a"))
    return DecodedText(text.translate(_ESCAPE), is_legacy_encoding)
