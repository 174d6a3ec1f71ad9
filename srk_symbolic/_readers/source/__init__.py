"""Tableaux in source code, which is never run."""
