"""What order has this method? Internal to srk-symbolic: import from ``srk_symbolic``."""
