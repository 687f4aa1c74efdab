"""From tables and arrays to spikes or a raster: roles, epochs and the choice of units."""
