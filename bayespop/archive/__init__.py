"""Running the comparison over many recordings, resumably and on any executor."""

from bayespop.archive.run import batch

__all__ = ["batch"]
