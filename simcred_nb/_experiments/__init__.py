"""What the repeated experiments compute. `simcred_nb.workbook` exports them."""
