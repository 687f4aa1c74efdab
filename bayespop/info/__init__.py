"""Mutual information of population codes and of synapses, in nats unless `base` is given."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    for part in ("population", "synaptic"):
        module = import_module(f"bayespop.info.{part}")
        if name in getattr(module, "__all__", ()):
            return getattr(module, name)
    raise AttributeError(name)
