"""The pick stage: what the actuary publishes in place of the blend, and what that is worth."""
