"""Simulated rasters, from a count distribution, a fit of patterns or thresholded inputs."""

from bayespop.simulate.rasters import raster, thresholded

__all__ = ["raster", "thresholded"]
