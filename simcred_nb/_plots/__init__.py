"""Figures. Only this package, and those to its right, import matplotlib."""
