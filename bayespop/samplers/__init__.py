"""Samplers, and the one policy by which they are judged. They know no kind of data."""
