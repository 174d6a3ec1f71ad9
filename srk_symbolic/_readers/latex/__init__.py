"""Tableaux as LaTeX sets them."""
