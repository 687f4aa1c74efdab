"""The information that Hebbian weights hold about stored patterns (Fan & Mysore 2024)."""
