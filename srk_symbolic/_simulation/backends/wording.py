"""Forwarding, until its users import from the new place."""

from srk_symbolic._wording import option

__all__ = ["option"]
