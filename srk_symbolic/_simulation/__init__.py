"""Running a method on an SDE: stepping, sampling, exact means and statistics."""
