"""The random variables of a step as finitely many outcomes: its own, or those of a Gauss rule."""
