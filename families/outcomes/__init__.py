"""The search for random tableaux of weak order 3, in floating point.

It has trees and exact means of its own, so that the exact expansion is an independent check.
"""
