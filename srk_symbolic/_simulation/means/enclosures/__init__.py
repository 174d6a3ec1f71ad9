"""Enclosures: interval arithmetic on arrays, whose results contain the true values."""
