"""Convergence studies and their statistics."""
