"""Several rasters fitted together: conditions of one recording, or several recordings."""
