"""The exact posterior: segment scores, the recursions over them, and what follows from those."""
