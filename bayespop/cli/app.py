"""Running a command. Commands import what they need when they run, so that --help is quick."""

import atexit
import codecs
import gc
import io
import sys
import warnings
from collections.abc import Sequence

from bayespop._invocation import running
from bayespop._version import __version__
from bayespop.errors import InputError, SamplingError

FAILED, BAD_INPUT = 1, 2
_IF_SAMPLING_FAILS = (
    "The fit failed, so no results were written. Check that the data were read as you meant; then "
    "try other --models, another --seed or --sampler nuts."
)
_IN_ASCII = {"…": "...", "±": "+/-", "×": "x", "−": "-", "–": "-", "≤": "<=", "≥": ">="}


def run(arguments: list[str], commands: Sequence[str]) -> int:
    """Run one of the commands and return its exit status."""
    _print_in_any_encoding()
    # Imports make millions of lasting objects; scanning them is wasted.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    from importlib import import_module

    from cyclopts import App, CycloptsError, Parameter

    from bayespop._earlier_results import collected_notices
    from bayespop.cli.output import print_lines

    app = App(
        name="bayespop",
        help="Bayesian inference on recordings of neural populations.",
        version=__version__,
        help_format="plaintext",  # loading a Markdown renderer is a third of the time of --help
        default_parameter=Parameter(negative=()),
        result_action="return_value",
    )
    for position, name in enumerate(commands):
        function = getattr(import_module(f"bayespop.cli.{name}"), name)
        app.command(function, sort_key=position, help_format="markdown")
    # ArviZ 0.23 announces its successor to programmers, once a day.
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
    with running(arguments), collected_notices() as notices:
        try:
            return app(arguments, exit_on_error=False, print_error=False) or 0
        except (InputError, CycloptsError, OSError) as error:
            problem = str(error)
        except SamplingError as error:
            print_lines([f"bayespop: {error}", _IF_SAMPLING_FAILS], stderr=True)
            return FAILED
        except MemoryError:
            problem = "The memory ran out. Try fewer units, a shorter stretch or wider bins."
        finally:
            if notices:
                print_lines(notices)
    print(f"bayespop: {problem}", file=sys.stderr)
    return BAD_INPUT


def _print_in_any_encoding() -> None:
    """Spell out what the output cannot encode, as when Windows redirects it to a file."""
    codecs.register_error("bayespop", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="bayespop")


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letters = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(letter, ascii(letter)[1:-1]) for letter in letters), error.end
