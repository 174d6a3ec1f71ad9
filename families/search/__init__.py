"""Which member is the best? Local searches for the smallest error norm."""
