"""Files as people save them: bytes to rows, rows to a table, cells to numbers and dates."""
