"""The close: what changed since the previous valuation, the controls, and alerts."""
