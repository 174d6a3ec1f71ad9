"""Which method is this? A class with values for its blocks."""
