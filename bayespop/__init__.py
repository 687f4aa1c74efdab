"""Bayesian inference on recordings of neural populations.

The public names are listed in __init__.pyi. They load on first use, so that reading and
inspecting a file never imports PyMC.
"""

from bayespop._version import __version__ as __version__


def __getattr__(name: str) -> object:
    # Even the list waits for its first use, so that the command can catch an early Ctrl-C.
    import lazy_loader

    get, list_names, public = lazy_loader.attach_stub(__name__, __file__)
    public.remove("__version__")
    globals().update(__getattr__=get, __dir__=list_names, __all__=public)
    return public if name == "__all__" else get(name)


def __dir__() -> list[str]:
    __getattr__("__all__")  # which replaces this function
    return __dir__()
