"""Backward recursions on a grid of states, in one dimension."""
