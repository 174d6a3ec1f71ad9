"""Reads tableaux from LaTeX source."""
