"""The command line. Commands import what they need when they run, so that --help is quick."""

import atexit
import gc
import sys
from collections.abc import Sequence

from bayespop._invocation import running
from bayespop._version import __version__
from bayespop.errors import InputError

# Each is a function of that name, in a module of that name.
COMMANDS = (
    "demo",
    "inspect",
    "compare",
    "sparseness",
    "information",
    "synapses",
    "batch",
)
BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    # Imports make millions of lasting objects; scanning them is wasted.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    from importlib import import_module

    from cyclopts import App, CycloptsError, Parameter

    app = App(
        name="bayespop",
        help="Bayesian inference on recordings of neural populations.",
        version=__version__,
        help_format="plaintext",  # loading a Markdown renderer is a third of the time of --help
        default_parameter=Parameter(negative=()),
        result_action="return_value",
    )
    for position, name in enumerate(COMMANDS):
        function = getattr(import_module(f"bayespop.cli.{name}"), name)
        app.command(function, sort_key=position, help_format="markdown")
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with running(arguments):
            return app(arguments, exit_on_error=False, print_error=False) or 0
    except (InputError, CycloptsError, OSError) as error:
        print(f"bayespop: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("bayespop: interrupted.", file=sys.stderr)
        return 130
