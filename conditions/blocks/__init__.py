"""What is a class made of? Blocks (its matrices and vectors), formulas in them, and its step."""
