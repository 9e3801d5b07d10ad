"""Filling in the files of a package's templates/ folder."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


@cache
def _environment(package: str) -> Environment:
    return Environment(
        loader=PackageLoader(package),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )


def render_template(package: str, name: str, context: Mapping[str, Any]) -> Iterator[str]:
    return _environment(package).get_template(name).generate(context)
