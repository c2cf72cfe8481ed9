"""Credible regions: nested families, their features, and smallest regions with a proof."""
