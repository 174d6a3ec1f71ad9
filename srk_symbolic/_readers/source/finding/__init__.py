"""Find the tableaux among the variables of a source file.

A group is the named values of one scope, object, dictionary or call. A block is a matrix or a
vector of a tableau. The first weights (alpha, or b) are the block that every tableau must have.
"""
