"""Segment models, which the recursions know only by their scores, and priors over the changepoints."""
