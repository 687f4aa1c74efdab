"""Printing to the terminal, and running a comparison there."""

import re
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayespop._files import check_output_folder
from bayespop._invocation import typed_command
from bayespop.cli.interrupt import stop_if_interrupted
from bayespop.errors import ReliabilityWarning

if TYPE_CHECKING:
    from rich.console import Console

    from bayespop.report.brief import Brief


def terminal(stderr: bool = False) -> "Console":
    """A console that prints users' text as it is."""
    from rich.console import Console

    file = sys.stderr if stderr else sys.stdout
    return Console(file=file, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _printable(text: str) -> str:
    """A name in a file must not steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _wrapped(line: str, width: int) -> list[str]:
    """A path or a flag stays whole, so that it can be copied."""
    return textwrap.wrap(line, min(width, 100), break_long_words=False, break_on_hyphens=False) or [
        ""
    ]


def print_lines(lines: Iterable[str], style: str | None = None, stderr: bool = False) -> None:
    """Print each line, with any control character spelled out."""
    console = terminal(stderr)
    for line in lines:
        # A screen breaks sentences between words. Tables (indented) and logs keep their lines.
        wrapped = console.is_terminal and not line.startswith(" ")
        for part in _wrapped(_printable(line), console.width) if wrapped else [_printable(line)]:
            console.print(part, style=style)


def print_warnings(messages: Iterable[str]) -> None:
    """Print each message as a warning."""
    print_lines((f"Warning: {message}" for message in messages), style="yellow")


def print_brief(brief: "Brief") -> None:
    """Print a result: its answer first, and the next step last."""
    answer = list(brief.answer)
    if terminal().is_terminal:  # a sentence on each line is easier to read; a log keeps it whole
        answer[:1] = re.split(r"(?<=\.) (?=[A-Z])", answer[0])
    print_lines(answer[:1], style="bold")
    print_lines(answer[1:])
    print_warnings(brief.warnings)
    print_lines(brief.detail_lines())


@contextmanager
def working(first: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that shows each step on standard error: by a spinner, or as a line.

    Only the spinner shows `first`, so that in a log a refusal of the input stands alone.
    """
    from rich.text import Text

    console = terminal(stderr=True)

    def show(step: str) -> None:
        stop_if_interrupted()
        if console.is_interactive:
            status.update(Text(_printable(step)))
        else:
            console.print(_printable(step))

    with console.status(first) as status, warnings.catch_warnings():
        # Each of these is printed afterwards, with the result that it concerns.
        warnings.simplefilter("ignore", ReliabilityWarning)
        yield show


def run_comparison(data: Any, out: Path, verbose: bool = False, **keywords: Any) -> None:
    """Compare, write the output folder and print the result."""
    check_output_folder(out)
    with working("Loading PyMC") as show:
        from bayespop.inference.api import compare

        result = compare(data, progress=lambda name: show(f"Fitting {name}"), **keywords)
        result.command = typed_command()
        show("Writing the report")
        result.save(out)
    print_brief(result.presenter.brief(result, str(out / "report.html"), verbose))
