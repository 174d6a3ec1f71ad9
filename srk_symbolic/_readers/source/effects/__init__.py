"""Finds what may be changed by code that the reader does not follow, that is, evaluate."""
