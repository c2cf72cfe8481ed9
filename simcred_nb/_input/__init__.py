"""From what users bring to a series: arrays, frames and the authors' data."""
