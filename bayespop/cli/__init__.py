"""The command line. Nothing is loaded before `main` can catch a Ctrl-C."""

import sys

# Each is a function of that name, in a module of that name.
COMMANDS = ("demo", "inspect", "compare", "sparseness", "information", "synapses", "batch")
INTERRUPTED = 130


def main(arguments: list[str] | tuple[str, ...] | None = None) -> int:
    """Run a command and return its exit status."""
    try:
        from bayespop.cli.interrupt import interruptible

        with interruptible():
            from bayespop.cli.app import run
            from bayespop.cli.unused_libraries import hide_dask_and_jax

            if arguments is None and "batch" not in sys.argv:  # None: the process is ours alone
                hide_dask_and_jax()
            return run(list(sys.argv[1:] if arguments is None else arguments), COMMANDS)
    except KeyboardInterrupt:
        print("bayespop: interrupted.", file=sys.stderr)
        return INTERRUPTED
