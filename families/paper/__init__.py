"""The families of Debrabant and Rößler (2009), "the paper", derived again and compared."""
