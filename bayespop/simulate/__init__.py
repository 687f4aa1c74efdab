"""Simulated rasters, from a count distribution or from the thresholded-input model."""

from bayespop.simulate.rasters import raster, thresholded

__all__ = ["raster", "thresholded"]
