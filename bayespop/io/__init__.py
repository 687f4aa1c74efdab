"""Readers: one for each format, each ending in a `bayespop.data` object."""

from bayespop.io.recording.read import read

__all__ = ["read"]
