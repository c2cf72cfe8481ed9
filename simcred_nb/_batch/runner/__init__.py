"""Batch runs: notebooks through papermill, their results, and the index page."""
