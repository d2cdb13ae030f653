"""The fit stage: every model on every segment, now and at earlier valuation dates."""
