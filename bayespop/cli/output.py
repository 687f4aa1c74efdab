"""Printing to the terminal, and running a comparison there."""

import sys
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
    import pandas as pd
    from rich.console import Console

    from bayespop.inference.comparison import Comparison

_MOST_ROWS = 30


def terminal(stderr: bool = False) -> "Console":
    """A console that prints users' text as it is."""
    from rich.console import Console

    file = sys.stderr if stderr else sys.stdout
    return Console(file=file, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _printable(text: str) -> str:
    """A name in a file must not steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def print_lines(lines: Iterable[str], style: str | None = None, stderr: bool = False) -> None:
    """Print each line, with any control character spelled out."""
    console = terminal(stderr)
    for line in lines:
        console.print(_printable(line), style=style)


def print_warnings(messages: Iterable[str]) -> None:
    """Print each message as a warning."""
    print_lines((f"Warning: {message}" for message in messages), style="yellow")


def print_table(table: "pd.DataFrame") -> None:
    """Print a table under its index's name."""
    from rich import box
    from rich.table import Table

    from bayespop.report.text import number

    console = terminal()
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1), show_edge=False)
    shown.add_column(str(table.index.name or ""))
    for column in table:
        shown.add_column(str(column), justify="right")
    for row in table.head(_MOST_ROWS).itertuples(name=None):
        shown.add_row(*(_printable(number(cell)) for cell in row))
    # At its own width: a narrow terminal must not cut or fold a name or a number.
    shown.width = console.measure(shown, options=console.options.update(width=10_000)).maximum
    console.print("", shown, "")
    if len(table) > _MOST_ROWS:
        console.print(f"… and {len(table) - _MOST_ROWS:,} more rows.")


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


def run_comparison(data: Any, out: Path, **keywords: Any) -> None:
    """Compare, write the output folder and print the result."""
    check_output_folder(out)
    with working("Loading PyMC") as show:
        from bayespop.inference.api import compare

        result = compare(data, progress=lambda name: show(f"Fitting {name}"), **keywords)
        result.command = typed_command()
        show("Writing the report")
        result.save(out)
    _print_comparison(result, out)


def _print_comparison(result: "Comparison", out: Path) -> None:
    from bayespop.report import text

    print_lines(text.data_lines(result.best))
    print_table(text.ranking(result))
    print_lines(result.presenter.full_answer(result), style="bold")
    print_lines(["", f"Parameters of {result.best.family}, with 90% intervals"])
    print_table(result.best.summary())
    print_lines(text.remarks(result))
    print_warnings(text.caveats(result))
    print_lines(["", f"Wrote report.html, results.json and the fits to {out}"])
