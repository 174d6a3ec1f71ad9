"""The search for random tableaux of weak order 3, in floating point.

A random tableau draws one of a few ordinary tableaux, its outcomes, in each step. This package has
its own trees and exact means, so that the expansion in ``conditions`` is an independent check.
"""
