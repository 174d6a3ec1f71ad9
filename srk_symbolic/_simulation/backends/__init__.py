"""Stepping and sampling, by NumPy or by a compiled kernel."""
