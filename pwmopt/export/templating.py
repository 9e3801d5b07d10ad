"""Filling in the files of templates/."""

from collections.abc import Iterator, Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

_TEMPLATES = Environment(
    loader=PackageLoader("pwmopt.export"),
    undefined=StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


def render_template(name: str, context: Mapping[str, Any]) -> Iterator[str]:
    return _TEMPLATES.get_template(name).generate(context)
