"""Spreading work over cores or a cluster, and not repeating it. It knows nothing of the stages."""
