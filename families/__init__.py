"""Which methods have this order? Internal to srk-symbolic: import from ``srk_symbolic``."""
