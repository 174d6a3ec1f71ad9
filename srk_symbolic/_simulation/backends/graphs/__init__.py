"""Formulas and steps as plain arithmetic on one path, which both back ends run."""
