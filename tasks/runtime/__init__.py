"""Spreading the fits and blends over cores or a cluster, and not repeating them."""
