"""From what users bring to a series: arrays, files and the authors' data."""
