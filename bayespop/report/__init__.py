"""The page, text and figures that all analyses share."""
