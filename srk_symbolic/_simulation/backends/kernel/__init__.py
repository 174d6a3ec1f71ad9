"""Routines as vector code, compiled by Numba."""
