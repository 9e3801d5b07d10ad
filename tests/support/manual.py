"""The pages of the manual, and the examples in them."""

import re

from tests.support.tools import ROOT

PAGES = {
    page: page.read_text("utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


def blocks(language):
    """In the order of each page, since an example may use the files of an earlier one."""
    found = (
        re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S) for text in PAGES.values()
    )
    return [block for page in found for block in page]


def pwmopt_lines(text):
    return re.findall(r"^ *pwmopt (.*?)(?: +#.*)?$", text, re.M)
