"""Arithmetic on arrays whose results are known to contain the true values."""
