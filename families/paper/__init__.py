"""Which families does the paper give, and are they all?"""
