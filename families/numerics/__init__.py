"""The one numerical engine: it solves equations, minimises along their solutions, and refines.

It knows nothing of tableaux.
"""
