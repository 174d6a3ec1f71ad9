"""Root-mean-square errors on shared Brownian paths."""
