"""Ctrl-C ends a command quietly, wherever it lands.

Libraries do not always let it through. In an import it can become an ImportError, or be printed and
ignored, and PyMC's sampler takes it as a request to stop early. So it is remembered.
"""

import io
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr

_pressed = threading.Event()


def stop_if_interrupted() -> None:
    """Raise the KeyboardInterrupt that a library swallowed, if there was one."""
    if _pressed.is_set():
        raise KeyboardInterrupt


def _on_ctrl_c(*_: object) -> None:
    _pressed.set()
    sys.stderr = io.StringIO()  # whatever breaks from here on is of no interest
    raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """After a Ctrl-C the block ends in KeyboardInterrupt, whatever else it raises."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    with redirect_stderr(sys.stderr):  # puts it back
        signal.signal(signal.SIGINT, _on_ctrl_c)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            if _pressed.is_set():
                _pressed.clear()
                raise KeyboardInterrupt
