"""Auditing a solver: running it or reading its end states, and telling what was found."""
