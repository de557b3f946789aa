"""Help that puts examples first, and flags and commands under headings."""

from collections.abc import Sequence
from typing import Any

import click

_LAST_HEADING = "Other flags"
_HELP_ALL = "--help-all"
_FLAG_COLUMN = 24  # a longer flag gets a line of its own, which leaves room for the words


class Flag(click.Option):
    """A flag that is listed under a heading."""

    def __init__(self, *names: Any, heading: str = _LAST_HEADING, **more: Any) -> None:
        super().__init__(*names, **more)
        self.heading = heading


class Command(click.Command):
    """A command with examples, each a pair of what it does and what to type.

    If it names its `usual` flags, --help shows only those, and --help-all shows them all.
    """

    def __init__(
        self, *name: Any, examples: Sequence[tuple[str, str]] = (), usual: str = "", **more: Any
    ) -> None:
        super().__init__(*name, **more)
        self.examples, self.usual = examples, set(usual.split())
        if self.usual:
            self.params.append(
                Flag(
                    [_HELP_ALL],
                    help="Show every flag, and exit.",
                    is_flag=True,
                    is_eager=True,
                    expose_value=False,
                    callback=_show_all,
                )
            )

    def _shown_flags(self, context: click.Context) -> list[click.Parameter]:
        every, wanted = self.get_params(context), {*self.usual, "--help", _HELP_ALL}
        if not self.usual or context.meta.get(_HELP_ALL):
            return every
        return [flag for flag in every if wanted.intersection(flag.opts)]

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the examples, and then the flags."""
        if self.examples:
            with formatter.section("Examples"):
                for purpose, typed in self.examples:
                    formatter.write_text(purpose)
                    formatter.write(f"{'':{formatter.current_indent + 2}}crawlrank {typed}\n")
        sections: dict[str, list[tuple[str, str]]] = {}
        for flag in self._shown_flags(context):
            if isinstance(flag, click.Option) and (record := flag.get_help_record(context)):
                sections.setdefault(getattr(flag, "heading", _LAST_HEADING), []).append(record)
        for heading in sorted(sections, key=_LAST_HEADING.__eq__):
            with formatter.section(heading if len(sections) > 1 else "Flags"):
                formatter.write_dl(sections[heading], col_max=_FLAG_COLUMN)


def _show_all(context: click.Context, _flag: click.Parameter, given: bool) -> None:
    if given and not context.resilient_parsing:
        context.meta[_HELP_ALL] = True
        click.echo(context.get_help())
        context.exit()


class Group(Command, click.Group):
    """Commands under headings, in the order given."""

    command_class = Command

    def __init__(
        self, *name: Any, headings: dict[str, Sequence[click.Command]] | None = None, **more: Any
    ) -> None:
        self._headings = headings or {}
        commands = [command for under in self._headings.values() for command in under]
        super().__init__(*name, commands=commands, **more)

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the commands, and then the examples and the flags."""
        longest = max(map(len, self.commands))
        for heading, under in (self._headings or {"Commands": [*self.commands.values()]}).items():
            with formatter.section(heading):
                formatter.write_dl(
                    [(f"{each.name:{longest}}", each.get_short_help_str(1000)) for each in under]
                )
        super().format_options(context, formatter)
