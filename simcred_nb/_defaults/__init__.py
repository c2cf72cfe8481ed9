"""What `fit` chooses when it is given only the data."""
