"""Forwarding, until its users import from the new place."""

from srk_symbolic._simulation.backends.numeric_step import numeric_step

__all__ = ["numeric_step"]
