"""Unattended work: the command line, notebook runs, their reports, and repeated experiments."""
