"""Headings in --help, for the options of a command and for the commands of pwmopt."""

from collections.abc import Mapping
from typing import Any

import click


class CommandWithHeadings(click.Command):
    """`headings` maps each heading to its options: one flag of each, separated by spaces.

    Only the help changes. An option that is under no heading, like --help, is listed last.
    """

    def __init__(self, *, headings: Mapping[str, str], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.headings = headings

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        by_flag = {flag: option for option in options for flag in option.opts}
        sections = {
            heading: [by_flag[flag] for flag in flags.split()]
            for heading, flags in self.headings.items()
        }
        listed = {option for members in sections.values() for option in members}
        sections["Other options"] = [option for option in options if option not in listed]
        for heading, members in sections.items():
            with formatter.section(heading):
                formatter.write_dl([row for each in members if (row := each.get_help_record(ctx))])


class GroupWithHeadings(click.Group):
    """`headings` maps each heading to its commands. They keep this order."""

    def __init__(self, *, headings: Mapping[str, list[click.Command]], **kwargs: Any) -> None:
        commands = [command for members in headings.values() for command in members]
        super().__init__(commands=commands, **kwargs)
        self.headings = headings

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, members in self.headings.items():
            with formatter.section(heading):
                # Click would cut a summary off at the terminal's edge. This wraps it instead.
                formatter.write_dl(
                    [(f"{each.name:{width}}", each.get_short_help_str(1000)) for each in members]
                )
