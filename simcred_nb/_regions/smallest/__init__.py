"""Smallest regions for a set of samples, with a proof."""
