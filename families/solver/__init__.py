"""What are all the solutions? A case-splitting solver over the reals."""
