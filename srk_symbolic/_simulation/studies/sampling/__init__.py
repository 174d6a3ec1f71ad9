"""Running many paths: on threads or a cluster, and across interruptions."""
