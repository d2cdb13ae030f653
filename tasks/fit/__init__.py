"""The fit stage: every model on every segment."""
