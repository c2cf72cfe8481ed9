"""Which models `fit(y)` averages over: a declared space of them, its prior, and a search through it."""
