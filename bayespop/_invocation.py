"""The command that is running, which reports quote so that a result can be repeated."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_command: ContextVar[str | None] = ContextVar("command", default=None)


@contextmanager
def running(arguments: Sequence[str]) -> Iterator[None]:
    """Record the command line for the length of the block."""
    token = _command.set(shlex.join(["bayespop", *arguments]))
    try:
        yield
    finally:
        _command.reset(token)


def typed_command() -> str | None:
    """The running command, quoted for a shell; None when called from Python."""
    return _command.get()
