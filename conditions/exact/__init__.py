"""Is this number zero? Exact numbers, their arithmetic, and how they are written."""
