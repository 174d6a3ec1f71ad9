"""What is a class made of? Blocks, formulas in them, and the step that they fill."""
