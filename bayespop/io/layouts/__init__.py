"""One file for each tool's layout."""
