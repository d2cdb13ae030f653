"""Scoring models on past diagonals, and blending them."""
