"""What the commands share in declaring their flags and in showing them in --help."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

Text = str | None


def text_option(flag: str, metavar: str, help: str, *short: str, group: str | None = None) -> Any:
    """A flag whose value stays text, so that our own checks can say what is wrong with it.

    `group` is the heading under which --help lists it.
    """
    return typer.Option(
        flag, *short, metavar=metavar, help=help, show_default=False, rich_help_panel=group
    )


SizeFilter = Annotated[
    Text,
    text_option("--size", "N", "Only these sizes or formulas: 38, 10-80, Au20. [default: all]"),
]
CompositionFilter = Annotated[
    Text,
    text_option(
        "--composition", "K", "Only these: 7, 0-13, 50%, 6/6/6, Ag7Cu6 or free. [default: all]"
    ),
]
ResultFiles = Annotated[list[Path], typer.Argument(metavar="FILE.h5...", help="Result files.")]


class GroupedOptions(TyperCommand):
    """A command whose --help lists its flags under headings. Typer does that only with Rich."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                heading = getattr(parameter, "rich_help_panel", None) or usual
                sections.setdefault(heading, []).append(row)
        _write_sections(formatter, sections)


class GroupedCommands(TyperGroup):
    """The program, whose --help lists its commands under headings, each with its whole summary."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for name, command in self.commands.items():
            summary = " ".join((command.help or "").partition("\n\n")[0].split())
            heading = getattr(command, "rich_help_panel", None) or "Commands"
            sections.setdefault(heading, []).append((name, summary))
        _write_sections(formatter, sections)


def _write_sections(formatter: Any, sections: dict[str, list[tuple[str, str]]]) -> None:
    for heading, rows in sections.items():
        with formatter.section(heading):
            formatter.write_dl(rows)
