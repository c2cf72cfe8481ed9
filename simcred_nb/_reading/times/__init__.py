"""Which columns of a table say when each row was measured. `finding.py` chooses among them."""
