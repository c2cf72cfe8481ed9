"""Segment models. Each is one file, and none is known to the recursions."""
