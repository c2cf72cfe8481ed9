"""The options that compete in the defaults, a file for each group. `ingredients.py` puts them in order."""
