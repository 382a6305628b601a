"""One module a paper: its specification, its published figures, and the comparison."""
