"""Equations, as users give them."""
