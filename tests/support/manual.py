"""The pages of the manual, and the fenced blocks in them."""

import re
from typing import NamedTuple

from tests.support.tools import ROOT

PAGES = {
    page: page.read_text("utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
_FENCE = re.compile(r"^```(\S*)(?: file=(\S+))?\n(.*?)^```\n", re.M | re.S)


class Block(NamedTuple):
    language: str
    file: str
    """The name under which the reader saves it, or an empty string."""
    code: str


def blocks_of(page):
    return [Block(*parts) for parts in _FENCE.findall(PAGES[page])]


def prose_of(page):
    return _FENCE.sub("", PAGES[page])


def block_with(language, text):
    """The code of the one block in the manual that has this language and contains `text`."""
    blocks = (block for page in PAGES for block in blocks_of(page))
    (code,) = (x.code for x in blocks if x.language == language and text in x.code)
    return code


def pwmopt_lines(text):
    return re.findall(r"^ *pwmopt (.*?)(?: +#.*)?$", text, re.M)
