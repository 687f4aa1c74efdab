"""Bayesian inference on recordings of neural populations.

The public names are listed in __init__.pyi. They load on first use, so that reading and
inspecting a file never imports PyMC.
"""

import lazy_loader

from bayespop._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("__version__")
