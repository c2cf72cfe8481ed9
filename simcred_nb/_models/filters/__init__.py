"""Models that score a segment one value at a time, from its last value back to its first.

Each value gets a proper predictive distribution given the later ones, so the product is a proper likelihood
even where no integral has a closed form. Going backward, one sweep scores every start of a given end.
"""
