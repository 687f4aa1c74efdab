"""The command that is running: reports quote it, and messages name options in its terms."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_command: ContextVar[str | None] = ContextVar("command", default=None)
_FLAGS = {"random_seed": "--seed", "n_states": "--states", "n_neurons": "--neurons"}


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


def in_users_terms(python: str, command: str) -> str:
    """The first wording for a caller in Python, and the second on the command line."""
    return python if typed_command() is None else command


def option(keyword: str, value: object = None, *, flag: str | None = None) -> str:
    """An option as its user would write it: ``time_unit="ms"``, or ``--time-unit ms``.

    Call it as the message is made, never at import. `flag` is for one that is not named after
    its keyword.
    """
    flag = flag or _FLAGS.get(keyword) or f"--{keyword.replace('_', '-')}"
    if value is None:
        return in_users_terms(f"{keyword}=", flag)
    written = f'"{value}"' if isinstance(value, str) and '"' not in value else repr(value)
    typed = flag if value is True else f"{flag} {shlex.quote(str(value))}"
    return in_users_terms(f"{keyword}={written}", typed)
