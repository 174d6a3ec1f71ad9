"""Which groups of names are tableaux, and which of their names are blocks."""
